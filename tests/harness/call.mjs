// Calls to a running Worker that must succeed.

/** Gives `call(method, path, body?, headers?)`, which answers with parsed JSON, or with text where that came. */
export function caller(url, credential) {
  return async (method, path, body, headers = {}) => {
    const answer = await fetch(url + path, {
      method,
      headers: { Authorization: `Bearer ${credential}`, "Content-Type": "application/json", ...headers },
      body: body && JSON.stringify(body),
    });
    const text = await answer.text();
    if (!answer.ok) throw new Error(`${method} ${path}: ${answer.status} ${text}`);
    return answer.headers.get("Content-Type")?.startsWith("application/json") ? JSON.parse(text) : text;
  };
}
