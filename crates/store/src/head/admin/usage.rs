//! What a project has used of its quota and its storage, and what ails it.

use edge_audit_core::Result;
use edge_audit_core::intake::review;

use super::Admin;
use crate::commands::{EventUsage, StorageUsage, Usage};
use crate::format1::Upgrade;

impl Admin {
    pub fn usage(&self) -> Result<Usage> {
        let now = self.sequencer.now()?;
        let limit = self.project.rules()?.settings.quota.events_per_month;
        let progress = self.sequencer.progress()?;
        let old_entries = progress.upgrade.as_ref().map_or(0, Upgrade::backlog);
        Ok(Usage {
            fields: Some(self.project.rules()?.settings.fields.clone().shown())
                .filter(|it| *it != Default::default()),
            events: EventUsage {
                used: self.sequencer.tip()?.used_in_month_of(now),
                limit,
                resets_at: now.month().end,
            },
            storage: StorageUsage {
                bytes: self.sequencer.stored_bytes()?,
                limit: self.env.policy.storage_limit_bytes,
                volumes: self.catalogue.count_volumes()?,
                backlog: self.sequencer.size()?.saturating_sub(progress.tail_start) + old_entries,
                erasures_pending: self.catalogue.count_pending_erasures()?,
                failing_volumes: self.catalogue.failing_volumes()?,
            },
            warnings: self.missed_tenant_warnings()?,
        })
    }

    /// Names the paths at which recent events had a tenant that `fields.tenant` still does not read.
    fn missed_tenant_warnings(&self) -> Result<Vec<String>> {
        let (rules, tip, now) = (self.project.rules()?, self.sequencer.tip()?, self.sequencer.now()?);
        let own_paths = rules.settings.fields.tenant_paths();
        let is_still_missed = |path: &&String| !own_paths.is_empty() && !own_paths.contains(path);
        let paths = tip.missed_tenant_paths(now).filter(is_still_missed);
        Ok(paths.map(|path| review::missed_tenant_warning("Recent events have", path)).collect())
    }
}
