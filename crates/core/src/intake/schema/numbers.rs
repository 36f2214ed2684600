//! Makes the validator, which computes with floats, judge numbers as the decimals that were sent.
//!
//! As floats, 19.99 is no multiple of 0.01, and two 64-bit ids can be equal. So the validator never sees a real
//! number. In the schema and in the payload, each is replaced by a stand-in: a number that a float holds exactly,
//! and that records all that a keyword can ask. From its highest bits down, a stand-in has:
//!
//! | bits | what | for |
//! | --- | --- | --- |
//! | 15 | how many of the schema's constants are at or below the number | `minimum` and its kin |
//! | 16 | 0 for one of those constants, or else a serial of its own | `const`, `enum`, `uniqueItems` |
//! | 20 | whether it is a multiple of each of the schema's divisors | `multipleOf`, which becomes a `format` |
//! | 1 | a half, unless the number is whole | `"type": "integer"` |

use std::collections::{BTreeMap, BTreeSet};

use boon::{Compiler, ErrorKind, Format};
use serde_json::{Value, json};

use crate::json::{self, Kind};
use crate::limits::SCHEMA_BYTES;
use crate::search::expression::Decimal;

const SERIAL_BITS: usize = 16;
const _: () = assert!(super::MAX_NODES < 1 << SERIAL_BITS && SCHEMA_BYTES / 2 <= 1 << 15);
/// More would not fit the line that a message is cut to.
const CHOICES_NAMED: usize = 64;
const BOUNDS: [&str; 4] = ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"];

macro_rules! formats {
    ($($bit:literal)*) => { [$(Format { name: concat!("edge-audit-multiple-", $bit), func: has_bit::<$bit> }),*] };
}

/// One for each divisor. The validator's formats are plain functions, which can capture nothing.
const FORMATS: [Format; 20] = formats!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19);

fn has_bit<const BIT: usize>(value: &Value) -> Result<(), Box<dyn std::error::Error>> {
    if value.as_f64().is_none_or(|stand_in| stand_in as u64 >> BIT & 1 == 1) {
        Ok(())
    } else {
        Err("".into())
    }
}

/// Numbers in ascending order, each with its text.
type SortedNumbers = Vec<(Decimal, String)>;

/// The numbers of one schema.
pub struct SchemaNumbers {
    constants: SortedNumbers,
    divisors: SortedNumbers,
}

impl SchemaNumbers {
    /// Puts stand-ins into `schema`, which was parsed from `text`. `subschemas` are the addresses of its subschemas.
    ///
    /// `None`, with the schema unchanged, if it has more divisors than there are bits, or one that is unusable.
    pub fn replace_in(
        schema: &mut Value,
        text: json::Value<'_>,
        subschemas: &BTreeSet<*const Value>,
        compiler: &mut Compiler,
    ) -> Option<Self> {
        let mut keywords = Vec::new();
        find_keywords(schema, text, "", subschemas, &mut keywords);
        let (divisors, constants): (Vec<_>, Vec<_>) = keywords.iter().partition(|it| it.name == "multipleOf");
        let numbers = Self { constants: numbers_of(&constants)?, divisors: numbers_of(&divisors)? };
        let is_usable = |(divisor, _): &(Decimal, String)| divisor.is_multiple_of(divisor).is_some();
        if numbers.divisors.len() > FORMATS.len() || !numbers.divisors.iter().all(is_usable) {
            return None;
        }
        let mut replaced = schema.clone();
        let mut stand_ins = numbers.stand_ins();
        for Keyword { pointer, name, value } in constants {
            replaced.pointer_mut(pointer)?[name] = stand_ins.tree_of(*value)?;
        }
        for Keyword { pointer, name, value } in divisors {
            let bit = place_in(&numbers.divisors, &Decimal::parse(value.raw())?).ok()?;
            let subschema = replaced.pointer_mut(pointer)?.as_object_mut()?;
            subschema.remove(name);
            let all_of = subschema.entry("allOf").or_insert(json!([])).as_array_mut()?;
            all_of.push(json!({"format": FORMATS[bit].name}));
        }
        FORMATS.into_iter().for_each(|format| compiler.register_format(format));
        *schema = replaced;
        Some(numbers)
    }

    /// About how much memory they hold.
    pub fn bytes(&self) -> usize {
        self.constants.iter().chain(&self.divisors).map(|(_, text)| 128 + 2 * text.len()).sum()
    }

    pub fn stand_ins(&self) -> StandIns<'_> {
        StandIns { schema: self, others: BTreeMap::new() }
    }
}

/// The stand-ins of one payload.
pub struct StandIns<'a> {
    schema: &'a SchemaNumbers,
    /// The numbers that are no constants of the schema, each with its serial and its text.
    others: BTreeMap<Decimal, (usize, &'a str)>,
}

impl<'a> StandIns<'a> {
    /// The value as the validator takes it. `None` if a number's exponent has more than nine digits.
    pub fn tree_of(&mut self, value: json::Value<'a>) -> Option<Value> {
        Some(match value.kind() {
            Kind::Object => {
                let members = value.members().map(|(key, member)| Some((key, self.tree_of(member)?)));
                members.collect::<Option<_>>()?
            }
            Kind::Array => value.elements().map(|element| self.tree_of(element)).collect::<Option<_>>()?,
            Kind::String => value.as_str()?.into(),
            Kind::Boolean => (value.raw() == "true").into(),
            Kind::Null => Value::Null,
            Kind::Number => {
                let number = Decimal::parse(value.raw())?;
                let next = (self.others.len() + 1, value.raw());
                let is_constant = place_in(&self.schema.constants, &number).is_ok();
                let serial =
                    if is_constant { 0 } else { self.others.entry(number.clone()).or_insert(next).0 };
                self.stand_in(&number, serial).into()
            }
        })
    }

    /// The validator's message, with the numbers as they were written.
    pub fn explain(&self, fault: &ErrorKind<'_, '_>) -> String {
        let sent = |stand_in: Option<f64>| self.text_of(stand_in.unwrap_or_default());
        let shown =
            |value: &Value| if value.is_number() { sent(value.as_f64()).into() } else { value.to_string() };
        let past = |sign: &str, got: &serde_json::Number, want: &serde_json::Number| {
            format!("must be {sign}{}, but got {}", sent(want.as_f64()), sent(got.as_f64()))
        };
        match fault {
            ErrorKind::Minimum { got, want } => past(">=", got, want),
            ErrorKind::Maximum { got, want } => past("<=", got, want),
            ErrorKind::ExclusiveMinimum { got, want } => past("> ", got, want),
            ErrorKind::ExclusiveMaximum { got, want } => past("< ", got, want),
            ErrorKind::Const { want } if want.is_number() => format!("value must be {}", shown(want)),
            ErrorKind::Enum { want } if want.iter().any(Value::is_number) => {
                let choices = want.iter().filter(|it| !it.is_object() && !it.is_array()).take(CHOICES_NAMED);
                format!("value must be one of {}", choices.map(shown).collect::<Vec<_>>().join(", "))
            }
            ErrorKind::Format { got, want, .. } if got.is_number() => {
                let divisor =
                    FORMATS.iter().zip(&self.schema.divisors).find(|(format, _)| format.name == *want);
                format!("{} is not multipleOf {}", shown(got), divisor.map_or("", |(_, (_, text))| text))
            }
            _ => fault.to_string(),
        }
    }

    fn text_of(&self, stand_in: f64) -> &str {
        let place = stand_in as u64 >> FORMATS.len();
        let (rank, serial) = ((place >> SERIAL_BITS) as usize, (place % (1 << SERIAL_BITS)) as usize);
        let text = match serial {
            0 => rank
                .checked_sub(1)
                .and_then(|at| self.schema.constants.get(at))
                .map(|(_, text)| text.as_str()),
            _ => self.others.values().find(|(own, _)| *own == serial).map(|(_, text)| *text),
        };
        text.unwrap_or_default()
    }

    fn stand_in(&self, number: &Decimal, serial: usize) -> f64 {
        let rank = place_in(&self.schema.constants, number).map_or_else(|after| after, |at| at + 1);
        let is_multiple = |(divisor, _): &(Decimal, String)| number.is_multiple_of(divisor) == Some(true);
        let bits =
            self.schema.divisors.iter().rev().fold(0, |bits, it| bits << 1 | u64::from(is_multiple(it)));
        let whole = ((rank as u64) << SERIAL_BITS | serial as u64) << FORMATS.len() | bits;
        whole as f64 + if number.is_whole() { 0.0 } else { 0.5 }
    }
}

/// A keyword whose value is, or may hold, a number that a payload's is compared with.
struct Keyword<'a> {
    /// The JSON pointer of its subschema.
    pointer: String,
    name: String,
    value: json::Value<'a>,
}

fn find_keywords<'a>(
    parsed: &Value,
    text: json::Value<'a>,
    pointer: &str,
    subschemas: &BTreeSet<*const Value>,
    found: &mut Vec<Keyword<'a>>,
) {
    for (index, element) in text.elements().enumerate() {
        find_keywords(&parsed[index], element, &format!("{pointer}/{index}"), subschemas, found);
    }
    // Of a repeated key, only the last was parsed.
    for (name, value) in text.members().collect::<BTreeMap<_, _>>() {
        let is_numeric = value.kind() == Kind::Number && (name == "multipleOf" || BOUNDS.contains(&&*name));
        if subschemas.contains(&std::ptr::from_ref(parsed))
            && (is_numeric || name == "const" || name == "enum")
        {
            found.push(Keyword { pointer: pointer.into(), name: name.into(), value });
        } else {
            let step = name.replace('~', "~0").replace('/', "~1");
            find_keywords(&parsed[&*name], value, &format!("{pointer}/{step}"), subschemas, found);
        }
    }
}

fn numbers_of(keywords: &[&Keyword<'_>]) -> Option<SortedNumbers> {
    let mut numbers = BTreeMap::new();
    let mut pending: Vec<_> = keywords.iter().map(|keyword| keyword.value).collect();
    while let Some(value) = pending.pop() {
        pending.extend(value.elements().chain(value.pairs().map(|(_, member)| member)));
        if value.kind() == Kind::Number {
            numbers.insert(Decimal::parse(value.raw())?, value.raw().to_owned());
        }
    }
    Some(numbers.into_iter().collect())
}

fn place_in(numbers: &SortedNumbers, number: &Decimal) -> Result<usize, usize> {
    numbers.binary_search_by(|(other, _)| other.cmp(number))
}
