//! The `fields` setting: where a project's payloads keep their time and their facets.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::excerpt;
use crate::facet::{Facet, Facets};
use crate::json::{Document, Kind, Value};
use crate::time::Timestamp;
use crate::{Error, Result};

const TIMESTAMP: &str = "timestamp";
const MOST_PATHS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Fields {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<Preset>,
    /// Paths by the name of a facet, or `timestamp`.
    #[serde(flatten)]
    pub paths: BTreeMap<String, Vec<String>>,
}

/// The field names of one vendor's audit events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    Cloudtrail,
    Kubernetes,
    Gcp,
    Github,
    Okta,
}

impl Fields {
    pub fn validate(&self) -> Result<()> {
        for (name, paths) in &self.paths {
            let refuse = |why: &str| Err(Error::invalid("fields", format!("fields.{} {why}", excerpt(name))));
            if name != TIMESTAMP && Facet::ALL.iter().all(|facet| facet.name() != name) {
                let names = Facet::ALL.map(Facet::name).join(", ");
                return refuse(&format!("is not known. Use preset, timestamp, or a facet: {names}."));
            }
            if paths.len() > MOST_PATHS || paths.iter().any(|path| !(1..=256).contains(&path.len())) {
                return refuse("must list at most 16 paths of 1 to 256 bytes.");
            }
        }
        Ok(())
    }

    /// The project's own paths, then its preset's.
    fn paths_for(&self, name: &str) -> impl Iterator<Item = String> {
        let own = self.paths.get(name).into_iter().flatten().cloned();
        let preset =
            self.preset.map_or(&[][..], Preset::table).iter().filter(move |(field, _)| *field == name);
        own.chain(preset.flat_map(|(_, paths)| paths.split_whitespace().map(str::to_owned)))
    }
}

/// [`Fields`] with the defaults behind them, ready to read payloads.
pub struct FieldReader {
    time: Vec<String>,
    facets: Vec<(Facet, Vec<String>)>,
}

impl FieldReader {
    pub fn new(fields: &Fields) -> Self {
        let with_defaults = |facet: Facet| {
            // An event that lacks the project's own field must not fall to whoever has the number in `group_id`.
            let own = fields.paths.get(facet.name()).filter(|own| facet == Facet::Tenant && !own.is_empty());
            if let Some(own) = own {
                return (facet, own.clone());
            }
            let defaults = facet.default_paths().iter().map(|&path| path.to_owned());
            (facet, fields.paths_for(facet.name()).chain(defaults).collect())
        };
        Self { time: fields.paths_for(TIMESTAMP).collect(), facets: Facet::ALL.map(with_defaults).into() }
    }

    /// The time at the first of the project's paths that holds one, and that path.
    pub fn time(&self, payload: Value<'_>) -> Option<(Timestamp, &str)> {
        let mut read = |value: Value<'_>| {
            let text = value.scalar()?;
            value.as_str().and_then(|text| Timestamp::parse(&text)).or_else(|| Timestamp::parse_epoch(&text))
        };
        self.time.iter().find_map(|path| Some((payload.find(path, &mut read)?, path.as_str())))
    }

    pub fn time_paths(&self) -> &[String] {
        &self.time
    }

    pub fn facets(&self, payload: &Document<'_>) -> Facets {
        let root = payload.root();
        // Most paths are absent from most payloads, and their first two bytes tell.
        let mut starts = [false; 256];
        for (key, _) in root.members() {
            starts[start(&key)] = true;
        }
        let mut facets = Facets::default();
        for (facet, paths) in &self.facets {
            let mut pick = |value: Value<'_>| match facet {
                Facet::Changes => (value.kind() != Kind::Null).then(|| value.span()),
                _ => value.find_flat(&mut |item| item.holds_text().then(|| item.span())),
            };
            let mut present = paths.iter().filter(|path| starts[start(path)]);
            if let Some(span) = present.find_map(|path| root.find(path, &mut pick)) {
                facets.set(*facet, span);
            }
        }
        facets
    }
}

/// One byte that stands for the first two of a path's first step.
fn start(path: &str) -> usize {
    let first_two = path.bytes().take_while(|&byte| byte != b'.').take(2);
    usize::from(first_two.fold(0, |mixed: u8, byte| mixed.wrapping_mul(31).wrapping_add(byte)))
}

/// Each service names its things in its own way, so this list can never be whole. A thing comes before what
/// holds it, and the id of a new thing is often only in the response.
const CLOUDTRAIL_TARGETS: &str = "\
    resources.ARN requestParameters.resourceArn requestParameters.resourceId \
    requestParameters.resourcesSet.items.resourceId requestParameters.bucketName \
    requestParameters.functionName requestParameters.roleArn requestParameters.roleName \
    requestParameters.userName requestParameters.policyArn requestParameters.tableName \
    requestParameters.stackName requestParameters.keyId requestParameters.secretId \
    requestParameters.topicArn requestParameters.queueUrl requestParameters.logGroupName \
    requestParameters.repositoryName requestParameters.jobName \
    requestParameters.dBInstanceIdentifier requestParameters.dBClusterIdentifier \
    requestParameters.volumeId requestParameters.instanceId requestParameters.instancesSet.items.instanceId \
    responseElements.instancesSet.items.instanceId requestParameters.groupId \
    requestParameters.mountTargetId responseElements.mountTargetId requestParameters.fileSystemId \
    requestParameters.virtualNodeName requestParameters.meshName \
    requestParameters.stageName responseElements.stageName requestParameters.restApiId \
    requestParameters.clusterId responseElements.cluster.clusterId requestParameters.name";

impl Preset {
    /// Each field with its paths, best first.
    fn table(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Cloudtrail => &[
                (TIMESTAMP, "eventTime"),
                ("action", "eventName"),
                (
                    "actor_id",
                    "userIdentity.arn userIdentity.onBehalfOf.userId userIdentity.principalId \
                     userIdentity.invokedBy userIdentity.accountId",
                ),
                ("actor_type", "userIdentity.type"),
                // Few events list `resources`.
                // The rest name a service, and a thing in it among their parameters.
                ("target_type", "resources.type eventSource"),
                ("target_id", CLOUDTRAIL_TARGETS),
                ("tenant", "recipientAccountId"),
                ("ip", "sourceIPAddress"),
                ("summary", "errorMessage"),
            ],
            Self::Kubernetes => &[
                (TIMESTAMP, "requestReceivedTimestamp"),
                ("action", "verb"),
                ("actor_id", "user.username"),
                ("target_type", "objectRef.resource"),
                ("target_id", "objectRef.name requestURI"),
                ("tenant", "objectRef.namespace"),
                ("ip", "sourceIPs"),
                ("summary", "responseStatus.message"),
            ],
            Self::Gcp => &[
                ("action", "protoPayload.methodName"),
                (
                    "actor_id",
                    "protoPayload.authenticationInfo.principalEmail protoPayload.authenticationInfo.principalSubject",
                ),
                ("actor_email", "protoPayload.authenticationInfo.principalEmail"),
                ("target_type", "resource.type"),
                ("target_id", "protoPayload.resourceName"),
                ("tenant", "resource.labels.project_id"),
                ("ip", "protoPayload.requestMetadata.callerIp"),
                ("summary", "protoPayload.status.message"),
            ],
            Self::Github => &[
                (TIMESTAMP, "@timestamp created_at"),
                ("actor_id", "actor actor_id"),
                ("target_id", "repo team user org business"),
                ("tenant", "org business"),
                ("ip", "actor_ip"),
            ],
            // Okta's `actor.id`, `actor.type`, `target[].id` and `target[].type` are default paths already.
            Self::Okta => &[
                (TIMESTAMP, "published"),
                ("action", "eventType"),
                ("actor_email", "actor.alternateId"),
                ("ip", "client.ipAddress"),
                ("summary", "displayMessage"),
            ],
        }
    }
}
