//! The grammar of `where`, by recursive descent:
//!
//! ```text
//! or      = and {"OR" and}
//! and     = unary {["AND"] unary}
//! unary   = ("NOT" | "-" | "!") unary | "(" or ")" | term
//! term    = text | name operator operand
//! operand = "(" or ")" | value | comparison value | "[" value "TO" value "]"
//! ```
//!
//! Inside the brackets of an operand, each term is another operand of the same name.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use ipnet::IpNet;

use super::Expression;
use super::lexer::{Lexer, Literal};
use super::values::Selector;
use super::warnings::Warnings;
use crate::error::excerpt;
use crate::limits::{WHERE_CHARS, WHERE_NESTING, WHERE_TERMS};
use crate::search::address::parse_address;
use crate::time::clock::Clock;
use crate::{Error, Result};

/// What ends a field's name.
const OPERATORS: [&str; 5] = [":", "=", "!=", "<", ">"];
const A_TERM: &str = "a word, a \"phrase\" or field:value";

/// Parses a `where` into its expression and its warnings.
pub fn parse(source: &str, clock: &Clock) -> Result<(Expression, Warnings)> {
    if source.chars().count() > WHERE_CHARS {
        return Err(Error::invalid("where", "where is longer than 4,096 characters. Shorten it."));
    }
    let mut parser =
        Parser { lexer: Lexer::new(source), clock, depth: 0, terms: 0, warnings: Warnings::default() };
    let expression = parser.or(None)?;
    if !parser.lexer.rest().is_empty() {
        return Err(parser.lexer.expected("AND, OR or the end, since this bracket closes none"));
    }
    Ok((expression, parser.warnings))
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    clock: &'a Clock,
    depth: usize,
    terms: usize,
    warnings: Warnings,
}

impl Parser<'_> {
    /// Inside `name:( … )`, `selector` is that name, and each term is a value for it. Elsewhere it is `None`.
    fn or(&mut self, selector: Option<&Selector>) -> Result<Expression> {
        let mut parts = vec![self.and(selector)?];
        while take_or(&mut self.lexer) {
            parts.push(self.and(selector)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Expression::Or(parts) })
    }

    fn and(&mut self, selector: Option<&Selector>) -> Result<Expression> {
        let mut parts = vec![self.unary(selector)?];
        while !self.is_at_end_of_group() && !take_or(&mut self.lexer.clone()) {
            let is_explicit = take_and(&mut self.lexer);
            let may_be_prose = !is_explicit && matches!(parts.last(), Some(Expression::Text(_)));
            if may_be_prose && self.lexer.rest().starts_with("not ") {
                self.warnings.add(
                    "not was read as the operator NOT. To find it as a word, put the phrase in quotes."
                        .into(),
                );
            }
            let part = self.unary(selector)?;
            if let Some(selector) = selector.filter(|_| !is_explicit && part.requires(&is_equality)) {
                let name = excerpt(selector.name());
                self.warnings.add(format!(
                    "In the brackets after {name}, a space means AND. For either value, write OR."
                ));
            }
            parts.push(part);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Expression::And(parts) })
    }

    fn unary(&mut self, selector: Option<&Selector>) -> Result<Expression> {
        let rest = self.lexer.rest();
        let is_negative_number = selector.is_some()
            && rest.strip_prefix('-').is_some_and(|after| after.starts_with(|c: char| c.is_ascii_digit()));
        if rest.strip_prefix('-').is_some_and(|after| after.starts_with(char::is_whitespace)) {
            return Err(self.lexer.expected("a term right after the -. To find a dash, put it in quotes"));
        }
        if self.lexer.take_keyword("not")
            || self.lexer.take("!")
            || (!is_negative_number && self.lexer.take("-"))
        {
            return self
                .nested(|parser| parser.unary(selector))
                .map(|inner| Expression::Not(Box::new(inner)));
        }
        // Lucene's `+term` means "required", which every term is already.
        let starts_term = |first: char| first.is_alphabetic() || "(\"@".contains(first);
        if rest.strip_prefix('+').is_some_and(|after| after.starts_with(starts_term)) {
            self.lexer.take("+");
        }
        if self.is_at_end_of_group() || take_or(&mut self.lexer.clone()) || take_and(&mut self.lexer.clone())
        {
            return Err(self.lexer.expected(if selector.is_some() { "a value" } else { A_TERM }));
        }
        match selector {
            _ if self.lexer.rest().starts_with('(') => self.group(selector),
            Some(selector) => self.operand(selector),
            None => self.term(),
        }
    }

    fn group(&mut self, selector: Option<&Selector>) -> Result<Expression> {
        self.lexer.take("(");
        let inner = self.nested(|parser| parser.or(selector))?;
        if self.lexer.take(")") { Ok(inner) } else { Err(self.lexer.expected("a closing bracket")) }
    }

    fn term(&mut self) -> Result<Expression> {
        let start = self.lexer;
        let whole = self.lexer.clone().literal(&[])?;
        if !whole.is_quoted && whole.text().parse::<IpNet>().is_ok() {
            return Err(start.expected("a field before this network, as in ip:10.0.0.0/8"));
        }
        if self.lexer.take_keyword("*:*") {
            return Ok(Expression::And(Vec::new()));
        }
        let name = self.lexer.literal(&OPERATORS)?;
        let is_field = OPERATORS.iter().any(|operator| self.lexer.rest().starts_with(operator));
        if !is_field || (!whole.is_quoted && is_text_with_colons(&whole.text())) {
            self.lexer = start;
            return self.value(&[]).map(|text| Expression::Text(text.pattern()));
        }
        if name.text().is_empty() || (name.pattern().literal().is_none() && !name.is_quoted) {
            return Err(start.expected("a field's whole name. To find this as text, put it in quotes"));
        }
        if name.text() == "_exists_" && self.lexer.take(":") {
            return self.value(&[]).map(|name| Selector::named(&name.text()).exists());
        }
        let selector = Selector::named(&name.text());
        if self.lexer.take("!=") {
            return self.operand(&selector).map(|inner| Expression::Not(Box::new(inner)));
        }
        let _ = self.lexer.take(":") || self.lexer.take("==") || self.lexer.take("=");
        self.operand(&selector)
    }

    fn operand(&mut self, selector: &Selector) -> Result<Expression> {
        let start = self.lexer;
        let (low, high) = if start.rest().starts_with('(') {
            return self.group(Some(selector));
        } else if start.rest().starts_with(['[', '{']) && !starts_with_address(start.rest()) {
            self.range()?
        } else if self.lexer.take(">=") {
            (Included(self.value(&[])?), Unbounded)
        } else if self.lexer.take(">") {
            (Excluded(self.value(&[])?), Unbounded)
        } else if self.lexer.take("<=") {
            (Unbounded, Included(self.value(&[])?))
        } else if self.lexer.take("<") {
            (Unbounded, Excluded(self.value(&[])?))
        } else {
            let value = self.value(&[])?;
            return selector.equals(&value, self.clock, &start);
        };
        selector.between(low, high, self.clock, &start)
    }

    /// Square brackets include their ends, and curly ones do not.
    fn range(&mut self) -> Result<(Bound<Literal>, Bound<Literal>)> {
        let bound = |value: Literal, is_included| match is_included {
            _ if value.is_only_wildcards() => Unbounded,
            true => Included(value),
            false => Excluded(value),
        };
        let includes_low = self.lexer.take("[") || !self.lexer.take("{");
        let low = self.value(&["]", "}", ","])?;
        if !self.lexer.take_keyword("to") {
            return Err(self.lexer.expected("TO, as in [10 TO 20]. For a list, write (a OR b)"));
        }
        let high = self.value(&["]", "}"])?;
        let includes_high = self.lexer.take("]");
        if !includes_high && !self.lexer.take("}") {
            return Err(self.lexer.expected("] to end the range"));
        }
        Ok((bound(low, includes_low), bound(high, includes_high)))
    }

    fn value(&mut self, ends: &[&str]) -> Result<Literal> {
        let mut ahead = self.lexer;
        // In `a: OR b`, the value is missing. In `state:OR`, it is Oregon.
        let follows_a_space = self.lexer.follows_white_space();
        let is_operator = follows_a_space && (take_or(&mut ahead) || take_and(&mut ahead));
        let value = self.lexer.literal(ends)?;
        self.terms += 1;
        self.warnings.check_value(&value, self.lexer.rest());
        let mistake = match value.text() {
            _ if self.terms > WHERE_TERMS => "no more than 128 terms",
            _ if value.is_quoted => return Ok(value),
            text if text.is_empty() || is_operator => "a value",
            text if text.ends_with(',') || text == "|" => {
                "OR between alternatives. To find this as text, put it in quotes"
            }
            _ => return Ok(value),
        };
        Err(self.lexer.expected_at(value.offset, mistake))
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expression>) -> Result<Expression> {
        if self.depth == WHERE_NESTING {
            return Err(self.lexer.expected("no more than 32 brackets and NOTs inside one another"));
        }
        self.depth += 1;
        parse(self).inspect(|_| self.depth -= 1)
    }

    fn is_at_end_of_group(&self) -> bool {
        self.lexer.rest().chars().next().is_none_or(|next| next == ')')
    }
}

fn take_or(lexer: &mut Lexer<'_>) -> bool {
    lexer.take_keyword("or") || lexer.take("||")
}

fn take_and(lexer: &mut Lexer<'_>) -> bool {
    lexer.take_keyword("and") || lexer.take("&&")
}

fn is_equality(term: &Expression) -> bool {
    matches!(term, Expression::Field(_, super::Test::Fits(_) | super::Test::ZeroPadded(_)))
}

/// An IPv6 address, a URL or a time of day has no field's name in front.
fn is_text_with_colons(word: &str) -> bool {
    let Some((before, after)) = word.split_once(':') else { return false };
    let is_url = after.starts_with("//") && before.bytes().all(|byte| byte.is_ascii_alphabetic());
    is_url
        || parse_address(word).is_some()
        || !before.contains(char::is_alphabetic) && before.contains(char::is_numeric)
}

/// As in `[2001:db8::1]:443`.
fn starts_with_address(text: &str) -> bool {
    text.split_inclusive(']').next().and_then(parse_address).is_some_and(|address| address.is_ipv6())
}
