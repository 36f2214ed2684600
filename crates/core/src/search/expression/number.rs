//! Decimal numbers, compared exactly. As floats, two 64-bit ids or amounts could be the same number.

use std::cmp::Ordering;

/// The value is `0.digits × 10^exponent`. The digits have no zero at either end, so zero has none at all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    sign: i8,
    exponent: i64,
    digits: String,
}

impl Decimal {
    /// Reads a number as JSON writes it, but with any zeros in front.
    pub fn parse(text: &str) -> Option<Self> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        if !is_digits(whole) || !is_digits(fraction) {
            return None;
        }
        let exponent = i64::from(exponent.parse::<i32>().ok()?);
        let all = [whole, fraction].concat();
        let significant = all.trim_start_matches('0');
        let exponent = exponent + significant.len() as i64 - fraction.len() as i64;
        Some(match significant.trim_end_matches('0') {
            "" => Self { sign: 0, exponent: 0, digits: String::new() },
            digits => Self { sign, exponent, digits: digits.to_owned() },
        })
    }

    pub fn is_whole(&self) -> bool {
        self.exponent >= self.digits.len() as i64
    }

    /// The number without an exponent, unless that would take more than 40 zeros.
    pub fn to_plain(&self) -> Option<String> {
        let point = usize::try_from(self.exponent.abs()).ok().filter(|&point| point <= 40)?;
        let (sign, digits) = (if self.sign < 0 { "-" } else { "" }, &self.digits);
        Some(match self.exponent {
            _ if self.is_whole() => format!("{sign}{digits:0<width$}", width = point.max(1)),
            ..=0 => format!("{sign}0.{}{digits}", "0".repeat(point)),
            _ => format!("{sign}{}.{}", &digits[..point], &digits[point..]),
        })
    }

    /// `None` for a divisor that is not positive, or has more than 37 significant digits.
    pub fn is_multiple_of(&self, divisor: &Self) -> Option<bool> {
        let modulus: u128 =
            divisor.digits.parse().ok().filter(|_| divisor.sign > 0 && divisor.digits.len() <= 37)?;
        let last_place = |number: &Self| number.exponent - number.digits.len() as i64;
        let zeros = last_place(self) - last_place(divisor);
        // Each zero adds a factor of 2 and one of 5, and the modulus has fewer than 128 of either.
        let digits = self.digits.bytes().chain(std::iter::repeat_n(b'0', zeros.clamp(0, 128) as usize));
        let remainder = digits.fold(0, |rest, digit| (rest * 10 + u128::from(digit - b'0')) % modulus);
        Some(self.sign == 0 || (zeros >= 0 && remainder == 0))
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_size = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
        self.sign.cmp(&other.sign).then(if self.sign < 0 { by_size.reverse() } else { by_size })
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
