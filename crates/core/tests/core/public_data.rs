//! Published vectors and events, read in place.

use std::fs;
use std::path::{Path, PathBuf};

use edge_audit_core::intake::body::Batch;
use edge_audit_core::proof::{Hash, record_hash};
use serde_json::{Value, json};

use crate::facets::taken_in;
use crate::fuzzing;
use crate::tree::{frontier, stored};

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data").join(name)
}

fn hashes_in(text: &str) -> Vec<Hash> {
    text.split_whitespace().filter_map(|word| Some(Hash(hex::decode(word).ok()?.try_into().ok()?))).collect()
}

#[test]
#[ignore = "reads ../shared/data"]
fn the_tree_gives_the_published_roots_and_proofs() {
    let text = fs::read_to_string(data("merkle-vectors.md")).unwrap();
    let inputs = text.lines().filter_map(|line| match line.split(" | ").collect::<Vec<_>>()[..] {
        [_, input, _] => hex::decode(input.replace("(empty)", "")).ok(),
        _ => None,
    });
    let leaves: Vec<_> = inputs.map(|input| record_hash(&input)).collect();
    let roots: Vec<_> = (0..=8).map(|size| frontier(&leaves, size).root()).collect();
    let sections: Vec<_> = text.split("\n- ").collect();
    assert_eq!((hashes_in(sections[0]), sections.len()), ([leaves.clone(), roots].concat(), 11));
    for section in &sections[1..] {
        let title = section.split(':').next().unwrap();
        let numbers: Vec<u64> = title.split(' ').filter_map(|word| word.parse().ok()).collect();
        let proof = if title.starts_with("leaf") {
            stored(&leaves).inclusion(numbers[1], numbers[0])
        } else {
            stored(&leaves).consistency(numbers[0], numbers[1])
        };
        assert_eq!(proof.unwrap(), hashes_in(section), "{title}");
    }
}

#[test]
#[ignore = "reads ../shared/data"]
fn all_95_documents_that_a_parser_must_accept_are_accepted() {
    let paths = fs::read_dir(data("json-must-accept")).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| !path.ends_with("LICENSE")).collect();
    assert_eq!(paths.len(), 95);
    for path in paths {
        let body = format!("{{\"v\": {}}}", fs::read_to_string(path).unwrap());
        assert_eq!(
            Batch::one(&body).unwrap().chunks().concat().parse::<Value>().unwrap(),
            body.parse::<Value>().unwrap()
        );
        fuzzing::payload(body.as_bytes());
    }
}

/// Checks each event's time, actor, action and target type against these pointers. Gives it with its target's id.
fn targets(file: &str, preset: &str, [time, facets @ ..]: [&str; 4]) -> Vec<(Value, Value)> {
    let batch = Batch::many(&fs::read_to_string(data(file)).unwrap()).unwrap();
    let instant = |time: &Value| time.as_str().map(|text| text.parse::<jiff::Timestamp>().unwrap());
    let check = |line: &str| {
        let (source, event) = (line.parse::<Value>().unwrap(), taken_in(json!({"preset": preset}), line));
        assert_eq!(instant(&event["timestamp"]), instant(&source[time]));
        assert_eq!(event["warning"].is_string(), source[time].is_null());
        let found = ["actor_id", "action", "target_type"].map(|name| event["facets"].get(name));
        assert_eq!(found, facets.map(|pointer| source.pointer(pointer)));
        (source, event["facets"]["target_id"].clone())
    };
    batch.payloads().map(check).collect()
}

#[test]
#[ignore = "reads ../shared/data"]
fn cloudtrail_events_get_their_time_actor_action_and_target() {
    let pointers = ["eventTime", "/userIdentity/arn", "/eventName", "/eventSource"];
    let events = targets("events/aws-cloudtrail.ndjson", "cloudtrail", pointers);
    assert_eq!(events.len(), 14);
    for (source, target) in events {
        let pointer = match source["eventName"].as_str().unwrap() {
            "CreateMesh" => "/responseElements/mesh/meshName",
            "CreateVirtualNode" => "/responseElements/virtualNode/virtualNodeName",
            "CreateModelCustomizationJob" => "/requestParameters/jobName",
            "CreateDBInstance" => "/requestParameters/dBInstanceIdentifier",
            "CreateMountTarget" => "/responseElements/mountTargetId",
            "CreateStage" => "/requestParameters/createStageInput/stageName",
            "CreateCluster" => "/responseElements/cluster/clusterId",
            "RunInstances" => "/responseElements/instancesSet/items/0/instanceId",
            "CreateBucket" => "/requestParameters/bucketName",
            "TagResource" => "/requestParameters/resourceArn",
            "ModifyMountTargetSecurityGroups" => "/requestParameters/mountTargetId",
            "GetResource" => "/requestParameters/resourceId",
            // The other two act on a whole service.
            _ => {
                assert_eq!(target, Value::Null);
                continue;
            }
        };
        assert_eq!(Some(&target), source.pointer(pointer));
    }
}

#[test]
#[ignore = "reads ../shared/data"]
fn google_cloud_events_get_their_time_actor_action_and_target() {
    let actor = "/protoPayload/authenticationInfo/principalEmail";
    let events = targets(
        "events/gcp-audit.ndjson",
        "gcp",
        ["timestamp", actor, "/protoPayload/methodName", "/resource/type"],
    );
    assert_eq!(
        events
            .iter()
            .filter(|(source, target)| source.pointer("/protoPayload/resourceName") == Some(target))
            .count(),
        23
    );
}

/// None of these requests names one object, so each has its path for a target.
#[test]
#[ignore = "reads ../shared/data"]
fn kubernetes_events_get_their_time_actor_action_and_target() {
    let pointers = ["timestamp", "/user/username", "/verb", "/objectRef/resource"];
    let events = targets("events/kubernetes-audit.ndjson", "kubernetes", pointers);
    assert_eq!(events.iter().filter(|(source, target)| source.get("requestURI") == Some(target)).count(), 19);
}
