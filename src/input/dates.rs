//! Dates and ISO 8601 durations.

use std::borrow::Cow;

use jiff::{
    Span, SpanRelativeTo, Timestamp,
    civil::{DateTime, Time},
    fmt::{rfc2822, strtime, temporal::Pieces},
    tz::TimeZone,
};

use crate::{Error, Result};

/// Beside ISO 8601 and RFC 2822, the forms in which day and month cannot be mistaken for each other.
const DAYS: [&str; 7] = ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m-%d", "%d.%m.%Y", "%d/%b/%Y", "%d-%b-%Y", "%d %b %Y"];
const CLOCKS: [&str; 9] =
    [" %T%.f", " %R", " %T%.f %z", " %T%.f %:z", ":%T %z", " %I:%M:%S %p", " %I:%M %p", "_%H.%M.%S", ""];

/// A date as a file has it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Date {
    Exact(Timestamp),
    /// Without an offset or a zone.
    Local(DateTime),
}

/// Reads the dates of one file, which are mostly in one form.
#[derive(Default)]
pub struct Dates {
    /// The user's own, as for `strptime`.
    given: Option<String>,
    /// The last that fitted.
    usual: Option<String>,
}

impl Dates {
    pub fn new(format: Option<&str>) -> Self {
        Self { given: format.map(str::to_owned), usual: None }
    }

    pub fn parse(&mut self, text: &str) -> Result<Date> {
        if let Some(format) = &self.given {
            return formatted(format, text)
                .map_err(|error| Error::input(format!("`{text}` does not fit `time_format`: {error}")));
        }
        let short = to_nanoseconds(text);
        let short = short.trim_matches(['[', ']']);
        let in_utc = short.strip_suffix("UTC").or(short.strip_suffix("GMT")).map(str::trim_end);
        let found = match in_utc.and_then(|rest| self.any(rest)) {
            Some(Date::Local(local)) => TimeZone::UTC.to_timestamp(local).ok().map(Date::Exact),
            found => found.or_else(|| iso(text)).or_else(|| self.any(short)),
        };
        found.ok_or_else(|| {
            Error::input(format!(
                "`{text}` is not a date with one reading, such as 2024-03-01 18:30:00+01:00; \
                 `time_format` gives another form, such as %d/%m/%Y %H:%M"
            ))
        })
    }

    fn any(&mut self, text: &str) -> Option<Date> {
        // A year of two digits could stand anywhere in a date.
        let fitting = |format: &str| {
            formatted(format, text).ok().filter(|date| !matches!(date, Date::Local(at) if at.year() < 1000))
        };
        let mail = || rfc2822::DateTimeParser::new().parse_timestamp(text).ok().map(Date::Exact);
        iso(text).or_else(|| fitting(self.usual.as_ref()?)).or_else(mail).or_else(|| {
            let mut formats = DAYS.iter().flat_map(|day| CLOCKS.map(|clock| format!("{day}{clock}")));
            let (date, format) = formats.find_map(|format| Some((fitting(&format)?, format)))?;
            self.usual = Some(format);
            Some(date)
        })
    }
}

fn iso(text: &str) -> Option<Date> {
    let pieces = Pieces::parse(text).ok()?;
    let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    match pieces.to_numeric_offset().map(TimeZone::fixed).or(pieces.to_time_zone().ok().flatten()) {
        Some(zone) => zone.to_ambiguous_timestamp(local).unambiguous().ok().map(Date::Exact),
        None if pieces.time_zone_annotation().is_some() => None,
        None => Some(Date::Local(local)),
    }
}

fn formatted(format: &str, text: &str) -> Result<Date, jiff::Error> {
    let fields = strtime::parse(format, text)?;
    match fields.to_timestamp() {
        Ok(exact) => Ok(Date::Exact(exact)),
        Err(_) if fields.iana_time_zone().is_some() => {
            Ok(Date::Exact(fields.to_zoned_datetime()?.timestamp()))
        }
        Err(_) => fields.to_datetime().map(Date::Local),
    }
}

/// `1:02:03.5`. With two parts, it could as well be hours as minutes.
pub fn elapsed(text: &str) -> Result<f64> {
    let time = Time::strptime("%T%.f", text)
        .map_err(|_| Error::input(format!("`{text}` is not hours, minutes and seconds, as in 00:01:30")))?;
    Ok(time.duration_since(Time::midnight()).as_secs_f64())
}

/// `Europe/Paris`, `UTC` or `+01:00`.
pub fn zone(name: &str) -> Result<TimeZone> {
    jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name).map_err(|_| {
        Error::input(format!("`{name}` is not a zone that this system knows, such as Europe/Paris or +01:00"))
    })
}

/// Programs that print a float write more decimals than jiff reads.
fn to_nanoseconds(text: &str) -> Cow<'_, str> {
    let Some(mark) = text.rfind(['.', ',']) else { return text.into() };
    match text[mark + 1..].bytes().take_while(u8::is_ascii_digit).count() {
        ..=9 => text.into(),
        digits => format!("{}{}", &text[..mark + 10], &text[mark + 1 + digits..]).into(),
    }
}

/// An ISO 8601 duration, such as `PT9M56.46S`, in seconds. Years and months have no fixed length.
pub fn duration(text: &str) -> Result<f64> {
    let span = to_nanoseconds(text).parse::<Span>().ok().filter(|_| text.starts_with('P'));
    let length = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok());
    let wrong = || Error::input(format!("`{text}` is not a duration, such as PT9M56.46S"));
    Ok(length.ok_or_else(wrong)?.as_nanos() as f64 / 1e9)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_moment() {
        // `date -d '2024-03-01 17:30 UTC' +%s`
        let moment = Date::Exact(Timestamp::from_second(1_709_314_200).unwrap());
        let local = Date::Local(jiff::civil::date(2024, 3, 1).at(17, 30, 0, 0));
        for (text, expected) in [
            ("2024-03-01T18:30:00.000000+01:00", moment),
            ("2024-03-01T12:30-05", moment),
            ("2024-03-01T17:30:00.000000000000Z", moment),
            ("2024-03-01 18:30:00 +0100", moment),
            ("2024-03-01 17:30:00 UTC", moment),
            ("2024-03-01T18:30:00+01:00[Europe/Paris]", moment),
            ("[01/Mar/2024:18:30:00 +0100]", moment),
            ("Fri, 01 Mar 2024 17:30:00 GMT", moment),
            ("2024-03-01 17:30", local),
            ("2024/3/1 17:30", local),
            ("2024-03-01 5:30:00 PM", local),
            ("01.03.2024 17:30:00", local),
        ] {
            assert_eq!(Dates::default().parse(text), Ok(expected), "{text}");
        }
        assert_eq!(Dates::new(Some("%m/%d/%Y %H:%M")).parse("03/01/2024 17:30"), Ok(local));
    }

    #[test]
    fn a_date_with_two_readings_or_none_is_refused() {
        for text in
            ["01/02/2024 10:00", "01/02/24 10:00", "01.02.24", "2024-02-30 10:00", "2024-03-01 10:00 IST"]
        {
            assert!(Dates::default().parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations_are_read_as_packagers_write_them() {
        for (text, expected) in
            [("P0Y0M1DT1H0M1,5S", 90_001.5), ("PT596.4580000000001S", 596.458), ("PT0S", 0.0)]
        {
            assert_eq!(duration(text), Ok(expected));
        }
        assert!(duration("P1M").is_err() && duration("-PT5S").is_err() && duration("5s").is_err());
    }
}
