//! The witnesses that a verification demands.

use clap::Args;
use edge_audit_core::proof::WitnessKey;
use edge_audit_core::time::Timestamp;
use serde::Serialize;

use super::fault;
use crate::failure::{Exit, Result};
use crate::output::count;
use crate::source::read_text;

#[derive(Args, Default)]
pub struct QuorumOptions {
    /// The verifier key of a witness that must have cosigned, or a file with one key a line; repeatable
    #[arg(long = "witness", value_name = "KEY")]
    witnesses: Vec<String>,

    /// How many of those witnesses are enough [default: all]
    #[arg(long, value_name = "NUMBER", requires = "witnesses", value_parser = clap::value_parser!(u8).range(1..))]
    quorum: Option<u8>,
}

pub struct Quorum {
    keys: Vec<WitnessKey>,
    needed: usize,
}

/// Who has cosigned a checkpoint.
#[derive(Debug, Serialize)]
pub struct Cosigned {
    size: u64,
    witnesses: Vec<Cosigner>,
}

#[derive(Debug, Serialize)]
struct Cosigner {
    name: String,
    cosigned_at: Timestamp,
}

impl QuorumOptions {
    /// None if no witness is demanded.
    pub fn read(&self) -> Result<Option<Quorum>> {
        let mut keys: Vec<WitnessKey> = Vec::new();
        for given in &self.witnesses {
            for key in read_keys(given)? {
                if keys.iter().any(|known| known.is_same_witness(&key)) {
                    return Err(Exit::Usage.because(format!("The key of {} is given twice.", key.name())));
                }
                keys.push(key);
            }
        }
        let needed = self.quorum.map_or(keys.len(), usize::from);
        if needed > keys.len() {
            return Err(
                Exit::Usage.because(format!("--quorum is {needed}, but --witness names {}.", keys.len()))
            );
        }
        Ok((needed > 0).then_some(Quorum { keys, needed }))
    }

    /// Fails if a witness is demanded of a kind of file that never has cosignatures.
    pub fn refuse_for(&self, file: &str) -> Result<()> {
        if self.witnesses.is_empty() {
            return Ok(());
        }
        Err(Exit::Usage.because(format!("{file} has no cosignatures. Leave --witness out.")))
    }
}

fn read_keys(given: &str) -> Result<Vec<WitnessKey>> {
    let text = match read_text(given) {
        Ok(text) => text,
        Err(_) if given.contains('+') => given.into(),
        Err(error) => {
            return Err(
                Exit::Usage.because(format!("--witness is neither a verifier key nor a file: {error}."))
            );
        }
    };
    let lines = text.lines().map(str::trim);
    let keys = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(WitnessKey::parse);
    match keys.collect::<Result<Vec<_>, _>>() {
        Ok(keys) if keys.is_empty() => Err(Exit::Usage.because(format!("{given} holds no witness's key."))),
        keys => keys.map_err(|error| Exit::Usage.because(error.message)),
    }
}

impl Quorum {
    /// Checks the cosignatures on a checkpoint of this size.
    pub fn check(&self, note: &str, size: u64) -> Result<Cosigned> {
        let mut witnesses = Vec::new();
        let mut missing = Vec::new();
        for key in &self.keys {
            match key.cosignature_in(note) {
                Some(cosignature) => {
                    witnesses.push(Cosigner { name: key.name().into(), cosigned_at: cosignature.signed_at })
                }
                None => missing.push(key.name()),
            }
        }
        if witnesses.len() < self.needed {
            return Err(fault(format!(
                "The checkpoint has {} of the {} that it needs. There is none by {}.",
                witnesses.len(),
                count(self.needed as u64, "valid cosignature", "valid cosignatures"),
                missing.join(" or ")
            )));
        }
        Ok(Cosigned { size, witnesses })
    }
}

impl Cosigned {
    /// Says who cosigned, and how many entries of a log of `size` entries are newer than what they cosigned.
    pub fn sentences(&self, size: u64) -> String {
        let each: Vec<_> = self
            .witnesses
            .iter()
            .map(|witness| format!("{} at {}", witness.name, witness.cosigned_at))
            .collect();
        let rest = match size.saturating_sub(self.size) {
            0 => String::new(),
            newer => format!(" No witness vouches yet for {}.", count(newer, "newer entry", "newer entries")),
        };
        format!(
            "The checkpoint of {} was cosigned by {}.{rest}",
            count(self.size, "entry", "entries"),
            each.join(" and ")
        )
    }
}
