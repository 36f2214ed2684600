/** Calls the app's Worker. A refusal throws, with the Worker's message. */
export async function api<Answer>(method: string, path: string, body?: string): Promise<Answer> {
  const response = await fetch(path, { method, body });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** The client calls this at first, and again whenever the token has expired. */
export const fetchViewerToken = () => api<string>("POST", "/api/viewer-token");
