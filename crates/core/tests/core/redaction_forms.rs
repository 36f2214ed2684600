//! The many ways in which a payload gives a secret its name.

use edge_audit_core::ErrorType::ValidationError;
use edge_audit_core::intake::redact::{Redactor, check_rule};
use edge_audit_core::json::{Document, from_request, quote};
use edge_audit_core::settings::Settings;
use edge_audit_serialisers as secrets;
use proptest::prelude::*;
use serde_json::json;

use crate::{assert_refused, fuzzing, seeded};

fn redacted(rule: &str, payload: &str) -> String {
    Redactor::new(&[rule.into()]).apply(&Document::parse(payload).unwrap()).into_owned()
}

/// What stands between `«` and `»` must be replaced, and all else must stay.
#[track_caller]
fn assert_json(rule: &str, marked: &str) {
    check_rule(rule).unwrap();
    let kept: Vec<_> = marked.split(['«', '»']).step_by(2).collect();
    assert_eq!(redacted(rule, &marked.replace(['«', '»'], "")), kept.join("[FILTERED]"), "{rule}");
}

#[track_caller]
fn assert_text(rule: &str, marked: &str) {
    assert_json(rule, &format!(r#"{{"text":{}}}"#, quote(marked)));
}

#[test]
fn wildcards_indexes_and_brackets_work_in_rules_and_keys() {
    assert_json("*_key", r#"{"API_KEY":"«s»","a":{"_key":"«s»"},"key":1,"api_keys":2}"#);
    assert_json("x-*-token", r#"{"X-Amz-Security-Token":"«s»","x-token":1}"#);
    assert_json("user.*", r#"{"user":{"a":"«s»","b":"«s»"},"a":{"user":{"a":1}}}"#);
    for rule in [
        "users.pin",
        "users.*.pin",
        "users[*].pin",
        "users[].pin",
        "users[0].pin",
        "users.0.pin",
        ".users.pin",
    ] {
        assert_json(rule, r#"{"users":[{"pin":"«s»","id":1}],"pin":2,"form":{"users[0][pin]":"«s»"}}"#);
    }
    assert_json("argv[1]", r#"{"argv":["a","«s»","c"]}"#);
    assert_json("db.password", r#"{"a":{"spring.db.password":"«s»"},"db":{"password.old":"«s»"}}"#);
    assert_json(".dockerconfigjson", r#"{"data":{".dockerconfigjson":"«s»"}}"#);
}

#[test]
fn a_label_covers_the_values_beside_it() {
    for object in [
        r#"{"displayName":"Password","oldValue":"«s»","newValue":"«s»"}"#,
        r#"{"field_name":"password","old":"«s»","new":"«s»","at":"kept"}"#,
        r#"{"name":"PASSWORD","stringValue":"«s»","value_type":"kept"}"#,
        r#"{"op":"replace","path":"/user/password","value":"«s»"}"#,
        r#"{"path":["user","password"],"from":"«s»"}"#,
        r#"{"attribute":"db.password","previous":"«s»","current":"«s»"}"#,
        r#"{"username":"password","value":"kept"}"#,
        r#"{"name":"password.reset","data":{"user":"kept"}}"#,
    ] {
        assert_json("password", object);
    }
    assert_json("user.pin", r#"{"name":"user","value":{"pin":"«s»"},"user":[{"key":"pin","value":"«s»"}]}"#);
}

#[test]
fn a_label_outlasts_the_quotes_in_its_line() {
    assert_text("password", r#"a field=password note="x" new=«s»"#);
    assert_text("password", "- name: \"password\"\n  value: «s»\n- name: \"role\"\n  value: admin");
}

#[test]
fn an_element_names_the_next_only_in_pairs_headers_and_options() {
    assert_json("pin", r#"{"a":[["pin","«s»","«t»"],["x","pin"]],"changed":["pin","email"]}"#);
    assert_json("cookie", r#"{"rawHeaders":["Vary","Cookie","Cookie","«s»","Host","h"]}"#);
    assert_json("headers.cookie", r#"{"headers":[["Cookie","«s»"],"cookie:«s»"],"b":[["Cookie","kept"]]}"#);
    assert_json("token", r#"{"args":["run","--token","«s»","--token=«s»","next"]}"#);
}

#[test]
fn only_the_value_leaves_a_url_a_form_or_a_log_line() {
    for text in [
        "https://a.example/cb?x=1&Token=«a%20b==»&token=«s»#top",
        "https://a.example/cb#token=«s»&flag",
        "see <a href=\"/cb?a=1&amp;token=«s»\">this</a>",
        "user%5Btoken%5D=«s»&user[token]=«s»&%74oken=«s»&token=&x=1",
        "a=1&token=«two words»&b=2",
        "a=1&token=«two words»",
        "/login?next=%2Fcb%3Ftoken%3D«s»%26x%3D1&y=2",
        "/a?u=%2Fb%3Fv%3D%252Fc%253Ftoken%253D«s»%2526x%253D1",
        "payload=%7B%22token%22%3A+%22«s»%22%2C%22a%22%3A1%7D",
        "level=info token=«a&b;c#d» user=bob",
        "token=«s» was refused",
        "token = \"«a \\\" b»\" next",
        "Server=db;Token=«two words»;Port=1",
        "theme=dark; token=«s»; lang=en",
        "curl -d 'token=«s»' --token «s» --verbose",
        "é😀 token=«é😀»\nnext",
    ] {
        assert_text("token", text);
    }
    assert_text("api key", "?api+key=«s»&x=1 and the API key: «s»");
    assert_text("clé", "CLÉ=«s»");
}

#[test]
fn a_value_with_spaces_in_it_leaves_whole() {
    for text in [
        "level=info auth=«Bearer s» user=ann",
        "{Auth=«Basic cw==», Host=a.example}",
        "/cb?auth=«bearer s» HTTP/1.1",
        "sent auth:«Bearer s» twice",
        "run --auth «Token s» --verbose",
        "auth=«Bearers» kept",
        "auth=«Bearer» expires=60",
        "auth=«Basic cw=»",
        "/cb?auth=«a=b»;x=1",
        "Server=db; Auth=«two words»; Port=1",
        "Login(auth=«three more words», user=ann)",
        "{auth=«sid=s; csrf=t», host=a.example}",
        "auth=«cw=»; lang=en",
    ] {
        assert_text("auth", text);
    }
}

#[test]
fn an_xml_element_loses_its_content() {
    for text in [
        "<user><name>ann</name><Pin>«s»</Pin></user>",
        r#"<wsse:Pin Type="text">«a <![CDATA[<s>]]>»</wsse:Pin><a pin="«s»"/>"#,
        "<pin>«\n  <old>s</old>\n»</pin> kept",
        "<pin/><pin></pin><pins>kept</pins>",
        r#"<pin pin="«s»"/><pin pin="«s»">«s»</pin>"#,
        "<pin>«<pins>a</pins>s»</pin>",
        "<pin>«cut of»",
        "Expected <pin>, and got none.",
        "usage: unlock <pin> [options]",
    ] {
        assert_text("pin", text);
    }
}

#[test]
fn a_header_line_loses_the_rest_of_its_line() {
    for text in [
        "Cookie:«sid=s; b=2»",
        "GET /\r\ncookie: «a=1;\r\n  b=2»\r\nSet-Cookie-Not: kept",
        "> Cookie: «a=1; b=2»\n> Host: kept",
        "sent Cookie: «a=1; b=2»\n  at kept",
        "curl -H 'Cookie: «a=1; b=2»' https://a.example",
        "GET /\\r\\nCookie: «a=1»",
    ] {
        assert_text("cookie", text);
    }
}

#[test]
fn json_inside_a_string_is_read_whole_or_broken_and_keeps_its_escapes() {
    for text in [
        r#"request {"user": {"pin": "«s»"}, "n": 1.50} failed"#,
        r#"[{"name":"pin","value":"«s»"}]"#,
        r#"{"a":[{"name":"pin","value":"«s»"}],"pin":"«cut of»"#,
        r#"{"body":"{\"pin\":\"«s»\"}"}"#,
        r#""{\"pin\":\"«s»\"}""#,
        r#"{"body":"{\"pin\":\"«s»\",\"cut"#,
        r#"{'pin': '«s»', 'pin': «[1, {'a': ']'}]», "pin"=>"«s»", pin: "«s»", a: 1}"#,
    ] {
        assert_text("pin", text);
    }
    assert_text("user.pin", r#"{"user":{"pin":"«s»"},"pin":1}"#);
    assert_text("text.pin", r#"{"pin":"«s»"}"#);
    assert_json(
        "pin",
        r#"{"a":"\ud83d \ud83d\ude00\u00e9\/?x=1\u0026p\u0069n\u003d«s\u00e9»\u0026y=\ud83d"}"#,
    );
    assert_eq!(redacted("pin", r#"{"a":"{\"pin\":[1]}"}"#), r#"{"a":"{\"pin\":\"[FILTERED]\"}"}"#);
}

#[test]
fn the_notations_of_sql_shells_yaml_and_programs_are_read() {
    for text in [
        "ALTER USER ann WITH PASSWORD '«it''s»' VALID UNTIL 'infinity'",
        "create role ann login password E'«s»';",
        "ALTER ROLE ann PASSWORD $$«s»$$;",
        "UPDATE users SET `password`='«s»', `name`='ann'",
        "SET PASSWORD FOR 'ann'@'%' = '«s»';",
        "SELECT PASSWORD('«s»'), 1 WHERE password <> '«t»'",
        "CREATE USER ann IDENTIFIED WITH plugin BY '«s»'; CREATE USER bob IDENTIFIED BY «t» QUOTA",
        "INSERT INTO users (name, `password`) VALUES ('a, b', '«s»'), (now(), «hash('t', 1)»);",
        "java -Dpassword=«s» -Ddb.password=\"«a b»\" -jar app.jar",
        "tool -Password «s» /password:«t» --password '«it'\\''s»' -v",
        "ENV PASSWORD «s»",
        "postgres://ann:«s@t»@db.example/app",
        "password:«\n- old\n- s»\nuser: ann",
        "- password: «|\n    a\n    b»\n  user: ann",
        "-password: «s»\n+password: «t»\n user: ann",
        "env:\n- name: PASSWORD\n  value: «s»\n- name: USER\n  value: ann",
        "- new: «s»\n  path:\n  - user\n  - password\n- new: kept",
        "USER=ann\nPASSWORD=«two words»\nPORT=1",
        "[db]\npassword = «two words»\n[password]\n«old = 's'»\n[next]\na = 1",
        "[{'value': '«s»', 'name': 'password'}, {'name': 'user', 'value': 'ann'}]",
        "[('password', '«s»'), ('user', 'ann')] ['mysql', '--password', '«t»'] ['password', 'email']",
        "env[\"password\"] = \"«s»\"; a:1:{s:8:\"password\";s:1:\"«t»\";}",
        "Login(password=«SecretStr('a b')», user='ann')",
        "field=password old=«s» new=«t»\nfield=email old=a new=b",
        "Changed the password from '«s' to 't»' today",
        "<field name=\"password\">«s»</field><add key=\"password\" value=\"«t»\"/><password value=\"«u»\"/>",
        "<e><key>password</key><string>«s»</string></e><e><key>user</key><string>ann</string></e>",
        "<body>{&quot;password&quot;:&quot;«s»&quot;,&quot;a&quot;:1}</body>",
        "user,password,role\r\nann,«s»,admin\r\nbob,\"«a,\"\"b»\",user",
        "--b\r\nContent-Disposition: form-data; name=\"password\"\r\n\r\n«s»\r\n--b--",
        "/run?sql=SET%20password=«s»&cmd=login+--password+«t»",
        "\u{1b}[36mpassword\u{1b}[0m=«s» user=ann",
    ] {
        assert_text("password", text);
    }
    for object in [
        r#"{"type":"password","value":"«s»"}"#,
        r#"{"kind":"E","path":["user","password"],"lhs":"«s»","rhs":"«t»"}"#,
        r#"{"diff":[["~","user.password","«s»","«t»"],["change",["user","password"],"«s»"]]}"#,
        r#"{"columns":["user","password"],"rows":[["ann","«s»"]],"values":["ann","«t»"]}"#,
        r#"{"Env":["PASSWORD=«two words»","USER=ann"]}"#,
        r#"{"type":"password.reset","to":"ada@example.com"}"#,
    ] {
        assert_json("password", object);
    }
}

#[test]
fn a_path_is_followed_through_text_that_no_parser_takes() {
    for text in [
        r#"{"id":{"number":1},"card":{"brand":"x","number":"«s»","cv"#,
        r#"{"card":[{"number":"«s»"},{"number":«4111»"#,
        "{'card': {'number': '«s»'}, 'number': 2}",
        "card:\n  number: «s»\norder:\n  number: 2",
        "<card number=\"«s»\"><number>«t»</number></card><number>2</number>",
        "[card]\nnumber = «s»\n[order]\nnumber = 2",
    ] {
        assert_text("card.number", text);
    }
}

#[test]
fn no_serialiser_and_no_nesting_of_them_hides_a_secret() {
    let redactor = Redactor::new(&secrets::RULES.map(String::from));
    for seed in 0..5000 {
        let payload = secrets::event_with_secret(seed).to_string();
        let stored = redactor.apply(&Document::parse(&payload).unwrap());
        assert!(!stored.contains(secrets::MARK), "seed {seed}:\n{payload}\n{stored}");
    }
}

#[test]
fn prose_and_other_fields_are_untouched_however_they_are_written() {
    let redactor = Redactor::new(&secrets::RULES.map(String::from));
    for seed in 0..5000 {
        let payload = secrets::event_without_secret(seed).to_string();
        assert_eq!(redactor.apply(&Document::parse(&payload).unwrap()), payload, "seed {seed}");
    }
}

#[test]
fn text_that_only_mentions_a_name_stays() {
    for text in [
        "secret:read",
        "arn:aws:sm:eu:1:secret:db",
        "GET /v1/secret: 404",
        "the secret is safe",
        "aSecretQ==",
    ] {
        assert_text("*secret*", text);
    }
}

#[test]
fn no_depth_of_encoding_hides_a_secret() {
    let mut payload = r#"{"pin":"vorpal"}"#.to_owned();
    for _ in 0..12 {
        payload = format!(r#"{{"a":{}}}"#, quote(&payload));
        assert!(!redacted("pin", &payload).contains("vorpal"));
    }
}

/// A quadratic reader would not finish these.
#[test]
fn a_long_run_of_any_one_mark_is_read() {
    for unit in [
        "[",
        "{\"a\":",
        "\"",
        "\\",
        "=",
        "a:",
        "%3D",
        "%253D",
        "pin=",
        "pin: \"",
        "pin=a ",
        "--pin ",
        "a.",
        "[\"[",
        " ",
        "<pin> ",
        "<pin ",
        "<",
        "pin=a=b; ",
        "pin=a b, ",
        "'",
        " 'a",
        "\"pin\" ",
        "(pin) values (",
        ") values",
        "name=pin ",
        "old=\" ",
        "&amp;",
        ">",
        "pin from '",
        "\npin=",
        "a://",
        "identified ",
        "form-data; name=\"pin\"\n\n",
        "(",
        "pin,a\n",
        "\n",
        "<a>-",
        "<a>x",
        "<a>pin=x ",
        "<a>\"pin\":x,",
        "pin: [FILTERED] ",
        "form-data; name=\"pin\"",
        "\"a\"'b'",
    ] {
        let payload = format!(r#"{{"a":{}}}"#, quote(&(unit.repeat(300_000 / unit.len()) + "=")));
        assert!(Document::parse(&redacted("pin", &payload)).is_ok(), "{unit}");
    }
}

#[test]
fn a_stored_rule_that_would_be_refused_blocks_no_other_change() {
    let stored = json!({
        "rate_limit": {"per_second": 1, "burst": 1}, "quota": {"events_per_month": null}, "fields": {},
        "redact": ["^a$", "..", "[]"], "allowed_origins": [],
    });
    let stored: Settings = serde_json::from_value(stored).unwrap();
    let changed = |body| stored.changed(&from_request(body).unwrap());
    assert!(changed(r#"{"retention_days":1}"#).is_ok() && changed(r#"{"redact":["^a$","b"]}"#).is_ok());
    assert_refused(changed(r#"{"redact":["^a$","^b$"]}"#), ValidationError, "^b$");
    assert_eq!(redacted("^a$", r#"{"^a$":1}"#), r#"{"^a$":"[FILTERED]"}"#);
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn any_text_passes_the_fuzz_target(
        text in r#"(pin|a\.b|api key|name|value|bearer|<|</|>|--|%3D|%22|%25|=>|\\u00e9|\\ud83d|&quot;|values|from|\x1b\[m|[é😀 \n=:&;,?#"'`()+$\\\[\]{}x1-]){0,30}"#
    ) {
        fuzzing::redaction(format!("pin a.b *key\n{text}").as_bytes());
        fuzzing::redaction(format!("pin\n{{\"a\":\"{text}\"}}").as_bytes());
    }
}
