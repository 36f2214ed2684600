// Chooses between signing in and the log, and gives the log its client.

import { EdgeAudit } from "edge-audit-client";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { LogPage } from "./log/page.tsx";
import { SignIn } from "./sign-in.tsx";
import { tellHost } from "./state/address.ts";
import { useAddress } from "./state/use-address.ts";
import { ViewerContext } from "./state/viewer.ts";

export function App() {
  const { credential, view, change, signIn } = useAddress();
  const [refused, setRefused] = useState<string>();

  useLayoutEffect(() => {
    document.documentElement.dataset.theme = view.theme ?? "";
  }, [view.theme]);

  const session = useMemo(() => {
    if (!credential || !/^[!-~]+$/.test(credential)) return undefined;
    // A person is waiting, so a failure is shown soon, with a button to try again.
    const client = new EdgeAudit({
      url: location.origin,
      credential,
      retry: { retries: 2, maxDelayMs: 10_000 },
    });
    let told = false;
    const onRefused = () => {
      setRefused(credential);
      if (!told) tellHost("edge-audit:expired");
      told = true;
    };
    return { client, onRefused, signOut: () => signIn(undefined) };
  }, [credential, signIn]);
  const viewer = useMemo(() => session && { ...session, view, change }, [session, view, change]);

  if (!viewer || refused === credential) {
    const onSubmit = (next: string) => {
      setRefused(undefined);
      signIn(next);
    };
    return <SignIn refused={credential} onSubmit={onSubmit} />;
  }
  return (
    <ViewerContext.Provider value={viewer}>
      {/* The key drops every row that the last credential read. */}
      <LogPage key={credential} />
    </ViewerContext.Provider>
  );
}
