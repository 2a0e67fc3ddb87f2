//! Numbers as spreadsheets write them: with decimal commas, and with digits in groups.

use crate::{Error, Result};

const GROUP_SPACES: [char; 5] = [' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];

/// Reads a finite number. In `1,234` and `1.234` the mark could be either kind, so there it is
/// taken for the decimal mark only if it is `usual_mark`, and refused otherwise.
pub fn real(text: &str, usual_mark: Option<char>) -> Result<f64> {
    let is_mark = |c| c == '.' || c == ',';
    let (whole, fraction) = match text.rfind(is_mark) {
        Some(at) if text.matches(&text[at..=at]).count() == 1 => {
            if ungroup(text).is_some() && !usual_mark.is_some_and(|mark| text.contains(mark)) {
                return Err(Error::input(format!(
                    "`{text}` could be in thousands or have decimals; write thousands with no separator"
                )));
            }
            (&text[..at], format!(".{}", &text[at + 1..]))
        }
        _ => (text, String::new()),
    };
    let number = (ungroup(whole).unwrap_or_else(|| whole.to_owned()) + &fraction).parse().ok();
    number.filter(|n: &f64| n.is_finite()).ok_or_else(|| Error::input(format!("`{text}` is not a number")))
}

/// Whether the text is a number, with either decimal mark.
pub fn is_number(text: &str) -> bool {
    real(text, Some('.')).or_else(|_| real(text, Some(','))).is_ok()
}

/// What programs write where there is no value.
pub fn is_missing(text: &str) -> bool {
    ["none", "null", "nan", "na", "n/a"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// The decimal mark that a number with one reading shows. Groups set off by one mark show the other.
pub fn decimal_mark(text: &str) -> Option<char> {
    let last = text.chars().rfind(|&c| c == '.' || c == ',').filter(|_| real(text, None).is_ok())?;
    Some(if text.matches(last).count() == 1 { last } else { other_mark(last) })
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Reads a whole number from 0 up, which may be written `12.0` or `1e6`.
pub fn whole(text: &str) -> Result<u64> {
    const LARGEST_EXACT: f64 = (1u64 << 53) as f64;
    text.parse().or_else(|_| match real(text, None)? {
        number if number.fract() == 0.0 && (0.0..=LARGEST_EXACT).contains(&number) => Ok(number as u64),
        _ => Err(Error::input(format!("`{text}` is not a whole number from 0 up"))),
    })
}

/// `1,234,567` without its separators, if the text is digits in threes with one kind of separator.
fn ungroup(text: &str) -> Option<String> {
    let digits = text.trim_start_matches(['-', '+']);
    let separator = digits.chars().find(|c| !c.is_ascii_digit())?;
    let sound = |(index, group): (usize, &str)| {
        let sized = if index == 0 { (1..=3).contains(&group.len()) } else { group.len() == 3 };
        sized && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let separates = matches!(separator, '.' | ',') || GROUP_SPACES.contains(&separator);
    (separates && !digits.starts_with('0') && digits.split(separator).enumerate().all(sound))
        .then(|| text.replace(separator, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_with_one_reading_is_read() {
        for (text, expected) in [
            ("2,5", 2.5),
            ("0,125", 0.125),
            ("1234.567", 1234.567),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1.234.567", 1_234_567.0),
            ("-1 234", -1234.0),
            ("1,5E-3", 0.0015),
        ] {
            assert_eq!(real(text, None), Ok(expected), "{text}");
        }
        assert_eq!(real("1.234", Some('.')), Ok(1.234));
        assert_eq!(whole("12.0"), Ok(12));
    }

    #[test]
    fn a_number_with_two_readings_or_none_is_refused() {
        for text in ["1,234", "1,2,3", "12 34", "NaN", "inf", "", "5%"] {
            assert!(real(text, Some('.')).is_err(), "{text}");
        }
        for text in ["1.000", "1.5", "-1", "1e30"] {
            assert!(whole(text).is_err(), "{text}");
        }
    }
}
