// The console's entry point.

import { render } from "preact";
import { App } from "./app.tsx";
import { askBeforeUnload } from "./ui/leaving.ts";

addEventListener("beforeunload", askBeforeUnload);
render(<App />, document.getElementById("root") as HTMLElement);
