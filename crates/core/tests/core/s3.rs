//! The region that a bucket's requests are signed for.

use edge_audit_core::protocols::s3::region_of_host;

#[test]
fn a_host_names_its_region_or_leaves_it_open() {
    for (host, region) in [
        ("0123abcd.r2.cloudflarestorage.com", Some("auto")),
        ("0123abcd.eu.r2.cloudflarestorage.com:443", Some("auto")),
        ("s3.eu-west-1.amazonaws.com", Some("eu-west-1")),
        ("my-own-bucket.s3-us-gov-west-1.amazonaws.com", Some("us-gov-west-1")),
        ("s3.dualstack.ap-south-1.amazonaws.com", Some("ap-south-1")),
        ("bucket.vpce-1a2b.s3.us-east-2.vpce.amazonaws.com", Some("us-east-2")),
        ("s3.cn-north-1.amazonaws.com.cn", Some("cn-north-1")),
        ("my-own-bucket.s3.amazonaws.com", None),
        ("bucket.s3-accelerate.amazonaws.com", None),
        ("bucket.s3-accelerate.dualstack.amazonaws.com", None),
        ("storage.example.com", None),
    ] {
        assert_eq!(region_of_host(&format!("https://{host}/bucket/folder")).as_deref(), region, "{host}");
    }
}
