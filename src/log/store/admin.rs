//! Settings, keys and tokens, as the log knows them. Each act is an entry, and doing it again adds none.

use edge_audit_core::Result;
use edge_audit_core::grant::Grant;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::time::Timestamp;

use super::{Log, damaged};
use crate::log::commands::{Configure, EventUsage, MintToken, NoteKey, RevokeKey, StorageUsage, Usage};
use crate::platform::params;

impl Log {
    pub fn usage(&self) -> Result<Usage> {
        let head = self.head.borrow();
        let (now, limit) = (head.now(), self.settings.quota.events_per_month);
        Ok(Usage {
            events: EventUsage { used: head.used_in_month_of(now), limit, resets_at: now.month().end },
            storage: StorageUsage { bytes: self.sql.size_bytes()?, limit: self.policy.storage_limit_bytes },
        })
    }

    pub fn configure(&self, grant: &Grant, change: &Configure) -> Result<()> {
        if change.version <= self.version {
            return Ok(());
        }
        self.write(|writer| {
            self.sql.run(
                "UPDATE project SET settings = ?, version = ?",
                params![&to_text(&change.settings), change.version],
            )?;
            writer.note("project.updated", grant, change).map(drop)
        })
    }

    pub fn note_key(&self, grant: &Grant, key: &NoteKey) -> Result<()> {
        let receipt = self.receipt("key", &key.id, &[]);
        self.write(|writer| {
            if writer.recall(Some(&receipt), 1)?.is_none() {
                writer.note_json(
                    "key.created",
                    Some(&grant.key_id),
                    &format!("{{\"key\":{}}}", to_text(key)),
                )?;
                writer.remember(Some(&receipt), 1)?;
            }
            Ok(())
        })
    }

    pub fn revoke_key(&self, grant: &Grant, RevokeKey { id }: &RevokeKey) -> Result<()> {
        if self.revoked_keys.contains(id) {
            return Ok(());
        }
        self.write(|writer| {
            self.sql.run("INSERT INTO revoked_keys VALUES (?)", params![id])?;
            writer
                .note_json(
                    "key.revoked",
                    Some(&grant.key_id),
                    &format!("{{\"key\":{{\"id\":{}}}}}", quote(id)),
                )
                .map(drop)
        })
    }

    pub fn mint_token(&self, grant: &Grant, mut token: MintToken) -> Result<Timestamp> {
        let key = token.idempotency_key.take();
        let receipt = key
            .map(|key| self.receipt("token", &key, &[grant.key_id.as_bytes(), to_text(&token).as_bytes()]));
        self.write(|writer| {
            if let Some(first) = writer.recall(receipt.as_ref(), 1)? {
                return Ok(self.entry(first.start)?.ok_or_else(|| damaged("a token's entry"))?.received_at());
            }
            writer.note_reading("viewer_token.created", grant, &token)?;
            writer.remember(receipt.as_ref(), 1).map(|()| writer.now)
        })
    }
}
