//! What a value or a range means, given the name that it follows.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeInclusive;

use ipnet::IpNet;

use super::lexer::{Lexer, Literal};
use super::{Decimal, Expression, Field, Test};
use crate::Result;
use crate::event::Sequence;
use crate::event::facet::Facet;
use crate::search::address::parse_address;
use crate::search::pattern::Pattern;
use crate::time::Timestamp;
use crate::time::clock::Clock;

const A_TIME: &str = "a time, such as 2026-12-21, 2026-12-21T09:00:00Z or now-24h";

/// What the name before an operator selects from an event, such as `status` in `status:>=400`.
pub enum Selector {
    Time,
    Sequence,
    Field(Field),
}

impl Selector {
    pub fn named(name: &str) -> Self {
        match name {
            "timestamp" | "@timestamp" => Self::Time,
            "_sequence" => Self::Sequence,
            _ => Self::Field(Field::named(name)),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Time => "timestamp",
            Self::Sequence => "_sequence",
            Self::Field(field) => field.name(),
        }
    }

    pub fn exists(&self) -> Expression {
        match self {
            Self::Field(field) => Expression::Field(field.clone(), Test::Exists),
            Self::Time | Self::Sequence => Expression::And(Vec::new()),
        }
    }

    pub fn equals(&self, value: &Literal, clock: &Clock, at: &Lexer<'_>) -> Result<Expression> {
        let field = match self {
            _ if value.is_only_wildcards() => return Ok(self.exists()),
            Self::Field(field) => field,
            Self::Time | Self::Sequence => return self.within(Included(value), Included(value), clock, at),
        };
        let text = value.text();
        let is_ip = *field == Field::Facet(Facet::Ip);
        if is_ip && parse_address(&text).is_some() {
            return Ok(Expression::Address(text));
        }
        let mut tests = vec![Test::Fits(value.pattern())];
        // KQL needs quotes around an IPv6 network, so for `ip` they change nothing.
        if is_ip || !value.is_quoted {
            tests.extend(network(&text, at)?.map(Test::Network));
        }
        if !value.is_quoted {
            tests.extend(same_number(&text));
            tests.extend(whole_day(&text, clock).map(Test::Times));
        }
        Ok(Expression::Or(tests.into_iter().map(|test| Expression::Field(field.clone(), test)).collect()))
    }

    pub fn between(
        &self,
        low: Bound<Literal>,
        high: Bound<Literal>,
        clock: &Clock,
        at: &Lexer<'_>,
    ) -> Result<Expression> {
        match (&low, &high) {
            (Unbounded, Unbounded) => Ok(self.exists()),
            _ => self.within(low.as_ref(), high.as_ref(), clock, at),
        }
    }

    fn within(
        &self,
        low: Bound<&Literal>,
        high: Bound<&Literal>,
        clock: &Clock,
        at: &Lexer<'_>,
    ) -> Result<Expression> {
        let bounds = RangeEnds { low, high, at };
        let is_number = |bound: Bound<&Literal>| match bound {
            Included(value) | Excluded(value) => Decimal::parse(&value.text()).is_some(),
            Unbounded => false,
        };
        Ok(match self {
            Self::Time => Expression::Time(bounds.times(clock, A_TIME)?),
            Self::Sequence => Expression::Sequence(bounds.sequences()?),
            Self::Field(field) if is_number(low) || is_number(high) => {
                Expression::Field(field.clone(), bounds.numbers()?)
            }
            Self::Field(field) => {
                let times =
                    bounds.times(clock, "a number or a time to compare with, such as 400 or now-24h")?;
                Expression::Field(field.clone(), Test::Times(times))
            }
        })
    }
}

struct RangeEnds<'a> {
    low: Bound<&'a Literal>,
    high: Bound<&'a Literal>,
    at: &'a Lexer<'a>,
}

impl RangeEnds<'_> {
    fn numbers(&self) -> Result<Test> {
        let (low, high) = self.read(Decimal::parse, "a number", |low, high| low <= high)?;
        Ok(Test::Numbers(low, high))
    }

    /// A date stands for its whole day, so `>` it is after its last instant, and `>=` from its first.
    fn times(&self, clock: &Clock, expected: &str) -> Result<RangeInclusive<Timestamp>> {
        // Fewer digits are more likely a mistake than a time in 1970.
        let epoch =
            |text: &str| Timestamp::parse_epoch(text).filter(|_| text.len() >= 9).map(|time| time..=time);
        let read = |text: &str| clock.read(text).or_else(|| epoch(text));
        let (low, high) = self.read(read, expected, |low, high| low.start() <= high.end())?;
        let first = match low {
            Included(period) => *period.start(),
            Excluded(period) => period.end().next(),
            Unbounded => Timestamp::MIN,
        };
        let last = match high {
            Included(period) => *period.end(),
            Excluded(period) => period.start().previous(),
            Unbounded => Timestamp::MAX,
        };
        Ok(first..=last)
    }

    fn sequences(&self) -> Result<RangeInclusive<Sequence>> {
        let read = |text: &str| text.parse::<u64>().ok().filter(|&number| number < 1 << 53);
        let (low, high) = self.read(read, "a whole number", |low, high| low <= high)?;
        let first = match low {
            Included(first) => first,
            Excluded(before) => before + 1,
            Unbounded => 0,
        };
        Ok(match high {
            Included(last) => first..=last,
            Excluded(0) => RangeInclusive::new(1, 0),
            Excluded(after) => first..=after - 1,
            Unbounded => first..=1 << 53,
        })
    }

    fn read<T>(
        &self,
        parse: impl Fn(&str) -> Option<T>,
        expected: &str,
        is_in_order: impl Fn(&T, &T) -> bool,
    ) -> Result<(Bound<T>, Bound<T>)> {
        let parse =
            |value: &Literal| parse(&value.text()).ok_or_else(|| self.at.expected_at(value.offset, expected));
        let read = |bound| match bound {
            Included(value) => parse(value).map(Included),
            Excluded(value) => parse(value).map(Excluded),
            Unbounded => Ok(Unbounded),
        };
        match (read(self.low)?, read(self.high)?) {
            (Included(low) | Excluded(low), Included(high) | Excluded(high)) if !is_in_order(&low, &high) => {
                Err(self.at.expected("the lower end of the range first"))
            }
            bounds => Ok(bounds),
        }
    }
}

/// The network that `10.0.0.0/8` names. An address with any other ending after a slash is a mistake.
fn network(text: &str, at: &Lexer<'_>) -> Result<Option<IpNet>> {
    let Some((address, bits)) = text.split_once('/') else { return Ok(None) };
    let (Some(canonical), Ok(bits)) = (parse_address(address), bits.parse::<u32>()) else { return Ok(None) };
    // `::ffff:10.0.0.0/104` is an IPv4 network, like its addresses.
    let bits = if canonical.is_ipv4() && address.contains(':') { bits.checked_sub(96) } else { Some(bits) };
    let network = bits.and_then(|bits| IpNet::new(canonical, bits.try_into().ok()?).ok());
    network
        .map(|network| Some(network.trunc()))
        .ok_or_else(|| at.expected("a prefix length of 0 to 32, or to 128 for IPv6"))
}

/// The other ways to write a plain number: with more zeros after its point, or fewer.
fn same_number(text: &str) -> Vec<Test> {
    if Decimal::parse(text).is_none() || text.contains(['e', 'E']) {
        return Vec::new();
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    match (whole, fraction.trim_end_matches('0')) {
        (whole, "") if whole == text => vec![Test::ZeroPadded(format!("{whole}.0"))],
        (whole, "") => vec![Test::Fits(Pattern::new(whole)), Test::ZeroPadded(format!("{whole}.0"))],
        (whole, fraction) => vec![Test::ZeroPadded(format!("{whole}.{fraction}"))],
    }
}

fn whole_day(text: &str, clock: &Clock) -> Option<RangeInclusive<Timestamp>> {
    clock.zone().read(text).filter(|_| text.len() == "2026-12-21".len() && text.contains('-'))
}
