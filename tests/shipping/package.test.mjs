// The npm package, on a machine without Rust. Packing writes to dist/, so these share one process and one tarball.

import "./package/command.mjs";
import "./package/upgrade.mjs";
import "./package/app.mjs";
