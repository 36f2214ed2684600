//! Every numeric keyword of a schema judges the decimals that were sent.

use edge_audit_core::intake::schema::{StepBudget, Validator};
use proptest::prelude::*;

use crate::seeded;

fn faults(schema: &str, payload: &str) -> Vec<String> {
    Validator::compile(schema).unwrap().faults(payload, &mut StepBudget::default())
}

#[test]
fn no_keyword_rounds() {
    for (schema, valid, invalid) in [
        (
            r#"{"multipleOf":0.01,"format":"double"}"#,
            "19.99 0.07 -4.35 1e400 0 1999E-2 \"a\"",
            "19.991 1e-400",
        ),
        (
            r#"{"multipleOf":3,"allOf":[{"multipleOf":0.4}]}"#,
            "6 6e30 9007199254740996",
            "3 1e30 9007199254740994",
        ),
        (r#"{"not":{"multipleOf":0.1}}"#, "0.30000000000000001", "0.3"),
        (r#"{"oneOf":[{"multipleOf":0.1},{"multipleOf":0.25}]}"#, "0.3 0.75", "0.5 0.33"),
        (
            r#"{"minimum":0.1,"maximum":9007199254740992}"#,
            "0.10 9007199254740992",
            "0.09999999999999999999 9007199254740993",
        ),
        (r#"{"exclusiveMinimum":0,"exclusiveMaximum":1}"#, "1e-400 0.99999999999999999999", "-0.0 1.0"),
        (r#"{"type":"integer"}"#, "1.0 1e2 123456789012345678901234567890", "1.00000000000000000001 1e-400"),
        (
            r#"{"const":{"a":[18446744073709551617]}}"#,
            r#"{"a":[18446744073709551617.0]}"#,
            r#"{"a":[18446744073709551616]}"#,
        ),
        (r#"{"enum":[0.1,"a",2]}"#, "1e-1 2.0 \"a\"", "0.10000000000000000001 1"),
        (r#"{"uniqueItems":true,"maxItems":2}"#, "[0.1,0.10000000000000000001]", "[1,1.0] [0,-0] [1,2,3]"),
        (
            r#"{"properties":{"const":{"minimum":2},"a/~":{"maximum":2}}}"#,
            r#"{"const":2,"a/~":2}"#,
            r#"{"const":1} {"a/~":3}"#,
        ),
        (r##"{"$ref":"#/parts/enum","parts":{"enum":{"multipleOf":0.01}}}"##, "19.99", "19.999"),
        (
            r#"{"$schema":"http://json-schema.org/draft-04/schema#","multipleOf":0.01,"minimum":0.07,"exclusiveMinimum":true}"#,
            "19.99",
            "0.07 0.075",
        ),
    ] {
        for payload in valid.split(' ') {
            assert_eq!(faults(schema, payload), [""; 0], "{schema} {payload}");
        }
        for payload in invalid.split(' ') {
            assert!(!faults(schema, payload).is_empty(), "{schema} {payload}");
        }
    }
}

#[test]
fn a_fault_shows_the_numbers_as_they_were_written() {
    for (schema, words) in [
        (r#"{"minimum":2.50}"#, "must be >=2.50, but got 1e0"),
        (r#"{"exclusiveMaximum":-3}"#, "must be < -3, but got 1e0"),
        (r#"{"const":7}"#, "value must be 7"),
        (r#"{"enum":[7,0.5]}"#, "value must be one of 7, 0.5"),
        (r#"{"multipleOf":0.3}"#, "1e0 is not multipleOf 0.3"),
    ] {
        assert_eq!(faults(schema, "1e0"), [format!("At the top level: {words}.")]);
    }
}

#[test]
fn an_unusable_divisor_is_refused_and_a_schema_with_very_many_still_works() {
    for divisor in ["0", "-1", "\"1\""] {
        assert!(Validator::compile(&format!(r#"{{"multipleOf":{divisor}}}"#)).is_err(), "{divisor}");
    }
    let divisors: Vec<_> = (10..40).map(|divisor| format!(r#"{{"multipleOf":{divisor}}}"#)).collect();
    let schema = format!(r#"{{"anyOf":[{}]}}"#, divisors.join(","));
    assert_eq!([faults(&schema, "37").is_empty(), faults(&schema, "41").is_empty()], [true, false]);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn decimals_agree_with_their_whole_counts_of_a_unit(
        (least, step, counts) in (-500_i64..500, 1_i64..40, prop::collection::vec(-1000_i64..1000, 40)),
        exponent in -30_i32..30,
    ) {
        let schema = format!(r#"{{"minimum":{least}e{exponent},"multipleOf":{step}e{exponent}}}"#);
        let validator = Validator::compile(&schema).unwrap();
        for count in counts {
            let found = validator.faults(&format!("{}e{}", count * 10, exponent - 1), &mut StepBudget::default());
            prop_assert_eq!(found.len(), usize::from(count < least) + usize::from(count % step != 0));
        }
    }
}
