//! Each fuzz target, over the inputs that are kept for it.

use std::fs;
use std::panic::catch_unwind;
use std::path::Path;

use crate::fuzzing::{batch, form, payload, proof, query, timestamp, token};

#[test]
fn every_kept_input_passes_its_fuzz_target() {
    let names = ["payload", "batch", "query", "timestamp", "form", "token", "proof"];
    for (name, target) in names.into_iter().zip([payload, batch, query, timestamp, form, token, proof]) {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/kept").join(name);
        let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert!(!paths.is_empty(), "{name} has no inputs");
        for path in paths {
            assert!(catch_unwind(|| target(&fs::read(&path).unwrap())).is_ok(), "{}", path.display());
        }
    }
}
