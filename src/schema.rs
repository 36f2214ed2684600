//! Numbered SQL files, applied in order. D1 and each log note those that they have in a table `migrations`.

use edge_audit_core::{ErrorKind, Result};

pub const HAS_MIGRATIONS: &str = "SELECT count(*) FROM sqlite_master WHERE name = 'migrations'";
pub const VERSION: &str = "SELECT coalesce(max(version), 0) FROM migrations";

/// The statements that bring storage from `version` to the last of `files`. Run them as one transaction.
pub fn upgrade(what: &str, files: &[&str], version: usize) -> Result<Vec<String>> {
    let missing = files.get(version..).ok_or_else(|| {
        ErrorKind::Unavailable.because(format!(
            "{what} has schema {version}, from a newer edge-audit than this one, which knows schema {}. \
             Nothing was changed. Deploy the newer version again.",
            files.len()
        ))
    })?;
    let mut statements = Vec::new();
    for (file, number) in missing.iter().zip(version + 1..) {
        let lines: Vec<_> = file.lines().filter(|line| !line.trim_start().starts_with("--")).collect();
        statements.extend(
            lines.join("\n").split(';').map(str::trim).filter(|it| !it.is_empty()).map(str::to_owned),
        );
        statements.push(format!("INSERT INTO migrations (version) VALUES ({number})"));
    }
    Ok(statements)
}
