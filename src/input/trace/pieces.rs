//! A stream of text, in pieces that end where a row ends.

use std::io::Read;

use encoding_rs::Decoder;

use crate::{
    Error, Result,
    input::{
        encoding::{self, Encoding},
        text::{tidy, unreadable},
    },
    model::Bytes,
};

const LONGEST_LINE: Bytes = Bytes(1_000_000);
/// What is read at a time.
const BLOCK: u64 = 1 << 18;

pub struct Pieces<R> {
    source: R,
    /// For text that is not UTF-8.
    decoder: Option<Decoder>,
    /// Read and not yet handed over.
    waiting: Vec<u8>,
    /// Handed over.
    lines: usize,
    has_more: bool,
}

fn binary() -> Error {
    Error::input(
        "the file is binary, and not in the form oracleGeneral, which is the only binary one that is read",
    )
}

impl<R: Read> Pieces<R> {
    /// `head` is how the source begins.
    pub fn new(head: &[u8], source: R, given: Option<&'static Encoding>) -> Result<Self> {
        encoding::check_format(head)?;
        let decoder = encoding::utf16(head).or(given).map(Encoding::new_decoder);
        if decoder.is_none() && encoding::is_binary(head) {
            return Err(binary());
        }
        Ok(Self { source, decoder, waiting: Vec::new(), lines: 0, has_more: true })
    }

    /// The next piece, and the lines above it.
    pub fn next(&mut self) -> Result<Option<(usize, String)>> {
        let end = loop {
            self.has_more = self.has_more && self.read_block()?;
            let first_line = self.waiting.iter().position(|byte| b"\n\r".contains(byte));
            if first_line.unwrap_or(self.waiting.len()) as u64 > LONGEST_LINE.0 {
                return Err(Error::input(format!(
                    "line {}: longer than the limit of {LONGEST_LINE}",
                    self.lines + 1
                )));
            } else if !self.has_more {
                break self.waiting.len();
            } else if let Some(end) = self.last_row_end() {
                break end;
            }
        };
        let rest = self.waiting.split_off(end);
        let bytes = std::mem::replace(&mut self.waiting, rest);
        if bytes.contains(&0) {
            return Err(binary());
        }
        // Ids are only compared, so it does not matter which characters stray bytes stand for.
        let text =
            tidy(String::from_utf8(bytes).unwrap_or_else(|error| encoding::bytewise(error.as_bytes())));
        let above = self.lines;
        self.lines += text.bytes().filter(|&byte| byte == b'\n').count();
        Ok((end > 0).then_some((above, text)))
    }

    /// Says whether more may follow.
    fn read_block(&mut self) -> Result<bool> {
        let mut block = Vec::with_capacity(BLOCK as usize);
        let has_more =
            self.source.by_ref().take(BLOCK).read_to_end(&mut block).map_err(unreadable)? as u64 == BLOCK;
        if let Some(decoder) = &mut self.decoder {
            let mut text =
                String::with_capacity(decoder.max_utf8_buffer_length(block.len()).unwrap_or_default());
            let (.., had_errors) = decoder.decode_to_string(&block, &mut text, !has_more);
            if had_errors {
                return Err(Error::input(format!(
                    "the file is binary, or not in {}",
                    decoder.encoding().name()
                )));
            }
            block = text.into_bytes();
        }
        self.waiting.append(&mut block);
        Ok(has_more)
    }

    /// After the last line end outside quotes, or else after the last at all.
    fn last_row_end(&self) -> Option<usize> {
        let line_end = if self.waiting.contains(&b'\n') { b'\n' } else { b'\r' };
        let mut in_quotes = self.waiting.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        let outside = self.waiting.iter().rposition(|&byte| {
            in_quotes ^= byte == b'"';
            byte == line_end && !in_quotes
        });
        outside.or_else(|| self.waiting.iter().rposition(|&byte| byte == line_end)).map(|at| at + 1)
    }
}
