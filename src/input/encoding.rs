//! From bytes to characters: Unicode, and the legacy encodings that older files are in.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
pub use encoding_rs::Encoding;
use encoding_rs::{ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Result};

/// Enough text to tell an encoding by, or text from binary.
const SAMPLE: usize = 1 << 16;

const OTHER_FORMATS: &[(usize, &[u8], &str)] = &[
    (0, b"\xfd7zXZ", "is packed with xz; unpack it first, or pack it with gzip or zstd"),
    (4, b"1AY&SY", "is packed with bzip2; unpack it first, or pack it with gzip or zstd"),
    (0, b"PK\x03\x04", "is a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (257, b"ustar\0", "is a tar archive; unpack it first"),
    (257, b"ustar  \0", "is a tar archive; unpack it first"),
    (0, b"PAR1\x15", "is in Parquet; save it as CSV"),
    (0, b"\xff\xfe\0\0", "is in UTF-32; save it as UTF-8"),
];

/// The encoding that a file was taken to be in, without its saying so.
#[derive(Debug, PartialEq)]
pub struct Guess {
    /// The first that is not UTF-8.
    pub line: usize,
    pub encoding: &'static Encoding,
}

pub fn named(label: &str) -> Result<&'static Encoding> {
    let labels = [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")];
    labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        Error::input(format!("`{label}` is not an encoding, such as windows-1252, GBK or Shift_JIS"))
    })
}

/// Without a mark, UTF-16 shows in the zero halves of its first ASCII characters.
pub fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => Some(marked).filter(|&marked| marked != UTF_8),
        (None, [1..=127, 0, 1..=127, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=127, 0, 1..=127, ..]) => Some(UTF_16BE),
        _ => None,
    }
}

/// Refuses a file whose first bytes show a format that we know and do not read.
pub fn check_format(head: &[u8]) -> Result<()> {
    let is_there = |at: usize, magic| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    match OTHER_FORMATS.iter().find(|&&(at, magic, _)| is_there(at, magic)) {
        Some((.., advice)) => Err(Error::input(format!("the file {advice}"))),
        None => Ok(()),
    }
}

/// Of bytes in any encoding but UTF-16.
pub fn is_binary(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let controls = sample.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25)).count();
    bytes.contains(&0) || controls * 32 > sample.len()
}

/// `None` for a binary file. Text that is not Unicode is in the encoding that its XML declares, or else in the
/// `given` one, or else in the likeliest.
pub fn decode(bytes: Vec<u8>, given: Option<&'static Encoding>) -> Result<Option<(String, Option<Guess>)>> {
    check_format(&bytes)?;
    let strictly = |encoding: &'static Encoding, bytes: &[u8]| {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).map(|text| text.into_owned())
    };
    let given_wide = given.filter(|&given| [UTF_16LE, UTF_16BE].contains(&given) && bytes.contains(&0));
    if let Some(wide) = utf16(&bytes).or(given_wide) {
        return match strictly(wide, &bytes) {
            None if Encoding::for_bom(&bytes).is_some() => {
                Err(Error::input("the file starts as UTF-16 but is not; save it as UTF-8"))
            }
            text => Ok(text.filter(|text| !is_binary(text.as_bytes())).map(|text| (text, None))),
        };
    }
    if is_binary(&bytes) {
        return Ok(None);
    }
    let stated = declared(&bytes).or(given);
    // An editor that saves a file as UTF-8 leaves its declaration as it was. ISO-2022-JP is all ASCII bytes.
    let (bytes, sound) = match String::from_utf8(bytes) {
        Ok(text) if stated != Some(ISO_2022_JP) => return Ok(Some((text, None))),
        Ok(text) => (text.into_bytes(), 0),
        Err(error) => (error.as_bytes().to_vec(), error.utf8_error().valid_up_to()),
    };
    if stated != Some(ISO_2022_JP) && only_comments_are_legacy(&bytes) {
        return Ok(Some((bytewise(&bytes), None)));
    }
    let line = 1 + bytes[..sound].iter().filter(|&&byte| byte == b'\n').count();
    if let Some(stated) = stated {
        let wrong = || Error::input(format!("line {line} or later: the text is not in {}", stated.name()));
        return Ok(Some((strictly(stated, &bytes).ok_or_else(wrong)?, None)));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let start =
        bytes[..sound].iter().rposition(|&byte| byte == b'\n').unwrap_or(0).max(sound.saturating_sub(80));
    detector.feed(&bytes[start..bytes.len().min(start + SAMPLE)], false);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    let text = strictly(encoding, &bytes).unwrap_or_else(|| bytewise(&bytes));
    Ok(Some((text, Some(Guess { line, encoding }))))
}

/// UTF-8, in which each stray byte becomes a character of its own, so that different names stay different.
pub fn bytewise(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// The legacy encoding in `<?xml version="1.0" encoding="ISO-8859-1"?>`.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    named(label).ok().filter(|&encoding| encoding.output_encoding() != UTF_8)
}

fn only_comments_are_legacy(bytes: &[u8]) -> bool {
    let (is_xml, mut in_comment) = (bytes.trim_ascii_start().starts_with(b"<"), false);
    bytes.utf8_chunks().all(|chunk| {
        let before = chunk.valid();
        if is_xml {
            let (opened, closed) = (before.rfind("<!--"), before.rfind("-->"));
            in_comment = if opened == closed { in_comment } else { opened > closed };
        } else {
            let line = before.rsplit(['\n', '\r']).next().unwrap_or_default();
            let opens = line.split_whitespace().any(|word| word.starts_with('#') || word.starts_with("//"));
            in_comment = opens || in_comment && line.len() == before.len();
        }
        in_comment || chunk.invalid().is_empty()
    })
}

#[cfg(test)]
mod tests {
    use encoding_rs::{GBK, WINDOWS_1251, WINDOWS_1252};

    use super::*;

    fn read(bytes: &[u8], given: Option<&'static Encoding>) -> (String, Option<Guess>) {
        decode(bytes.to_vec(), given).unwrap().unwrap()
    }

    #[test]
    fn xml_is_in_the_encoding_that_it_declares_unless_it_was_saved_again() {
        let text = "<?xml version='1.0' encoding='windows-1251'?><a>Москва</a>";
        assert_eq!(read(&WINDOWS_1251.encode(text).0, Some(GBK)), (text.to_owned(), None));
        assert_eq!(read(text.as_bytes(), None), (text.to_owned(), None));
    }

    #[test]
    fn bytes_in_a_comment_leave_the_rest_as_it_is() {
        for (before, after) in [("# ", "\nZürich"), ("a b // ", "\nZürich"), ("<!--\n", "--><a>Zürich</a>")]
        {
            let (text, guess) =
                read(&[before.as_bytes(), &GBK.encode("两个 节点").0, after.as_bytes()].concat(), None);
            assert!(text.ends_with(after) && guess.is_none(), "{text}");
        }
    }

    #[test]
    fn other_legacy_text_is_in_the_given_encoding_or_in_one_that_is_named() {
        let bytes = b"# note\nZ\xfcrich M\xfcnchen\n";
        let guess = Guess { line: 2, encoding: WINDOWS_1252 };
        assert_eq!(read(bytes, None), ("# note\nZürich München\n".to_owned(), Some(guess)));
        assert_eq!(read(b"\xb1\xb1\xbe\xa9", Some(named("gbk").unwrap())), ("北京".to_owned(), None));
        assert_eq!(named("latin-1"), Ok(WINDOWS_1252));
    }
}
