// Chooses between signing in and the log, and gives the log its client.

import { useLayoutEffect, useMemo } from "preact/hooks";
import { ExportStatus } from "./log/export-menu.tsx";
import { LogPage } from "./log/page.tsx";
import { SignIn } from "./sign-in.tsx";
import { useAddress } from "./state/use-address.ts";
import { useExport } from "./state/use-export.ts";
import { useSession } from "./state/use-session.ts";
import { ViewerContext } from "./state/viewer.ts";
import { Detachable } from "./ui/detachable.tsx";

export function App() {
  const { credential, view, ignored, signIns, change, signIn, signOut } = useAddress();
  const { session, isLocked } = useSession(credential, signIns);
  const exportJob = useExport(session);

  useLayoutEffect(() => {
    document.documentElement.dataset.theme = view.theme ?? "";
  }, [view.theme]);

  const viewer = useMemo(
    () => session && { client: session.client, onRefused: session.end, view, change, signOut },
    [session, view, change, signOut],
  );

  return (
    <>
      {isLocked && <SignIn refused={credential} onSubmit={signIn} />}
      {viewer && (
        // The key drops every row that another session read.
        <Detachable key={session} detached={isLocked}>
          <ViewerContext.Provider value={viewer}>
            <LogPage exportJob={exportJob} ignored={ignored} />
          </ViewerContext.Provider>
        </Detachable>
      )}
      <ExportStatus job={exportJob} isLocked={isLocked} />
    </>
  );
}
