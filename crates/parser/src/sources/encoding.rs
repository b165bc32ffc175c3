//! From a file's bytes to text with `\n` line ends, and back.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How a file's bytes stand for text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Encoding {
    charset: &'static encoding_rs::Encoding,
    /// The length of its byte-order mark.
    mark: usize,
}

impl Encoding {
    pub(super) const UTF_8: Encoding = Encoding { charset: &encoding_rs::UTF_8_INIT, mark: 0 };

    /// The bytes decide before the XML declaration does: editors that convert a file leave the
    /// declaration as it was.
    pub(super) fn detect(bytes: &[u8]) -> Encoding {
        if let Some((charset, mark)) = encoding_rs::Encoding::for_bom(bytes) {
            return Encoding { charset, mark };
        }
        let charset = match bytes {
            [1..=127, 0, _, 0, ..] => UTF_16LE,
            [0, 1..=127, 0, _, ..] => UTF_16BE,
            _ => declared(bytes).filter(|charset| charset.is_ascii_compatible()).unwrap_or(UTF_8),
        };
        Encoding { charset, mark: 0 }
    }

    pub(super) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        let bytes = &bytes[self.mark..];
        let text = if self.charset != UTF_8 {
            self.charset.decode_without_bom_handling(bytes).0
        } else if let Ok(text) = str::from_utf8(bytes) {
            text.into()
        } else {
            let mut text = String::with_capacity(bytes.len());
            self.each_char(bytes, |c, _| text.push(c));
            text.into()
        };
        unify_line_ends(text)
    }

    /// For each offset into the decoded text, its end included, the offset into the bytes.
    pub(super) fn byte_offsets(self, bytes: &[u8]) -> Vec<u32> {
        let mut offsets = Vec::with_capacity(bytes.len() + 1);
        let mut previous = '\0';
        self.each_char(&bytes[self.mark..], |c, start| {
            if (previous, c) != ('\r', '\n') {
                offsets.extend(std::iter::repeat_n((self.mark + start) as u32, c.len_utf8()));
            }
            previous = c;
        });
        offsets.push(bytes.len() as u32);
        offsets
    }

    /// What the encoding lacks becomes a character reference.
    pub(super) fn encode(self, text: &str) -> Vec<u8> {
        if self.charset == UTF_16LE {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if self.charset == UTF_16BE {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else {
            self.charset.encode(text).0.into_owned()
        }
    }

    /// How the file's first line ends.
    pub(super) fn line_end(self, bytes: &[u8]) -> &'static str {
        let text = self.charset.decode_without_bom_handling(&bytes[self.mark..]).0;
        match text.find(['\r', '\n']).map(|end| &text.as_bytes()[end..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }

    /// Visits each character with the offset of its first byte.
    fn each_char(self, bytes: &[u8], mut visit: impl FnMut(char, usize)) {
        if self.charset != UTF_8 {
            return each_char_in(self.charset, bytes, visit);
        }
        let mut start = 0;
        for chunk in bytes.utf8_chunks() {
            chunk.valid().char_indices().for_each(|(offset, c)| visit(c, start + offset));
            start += chunk.valid().len();
            each_char_in(WINDOWS_1252, chunk.invalid(), |c, offset| visit(c, start + offset));
            start += chunk.invalid().len();
        }
    }
}

fn each_char_in(
    charset: &'static encoding_rs::Encoding,
    bytes: &[u8],
    mut visit: impl FnMut(char, usize),
) {
    let mut decoder = charset.new_decoder_without_bom_handling();
    let mut decoded = String::with_capacity(32);
    let mut start = 0;
    for end in 1..=bytes.len() {
        // One byte in and ample room out: the decoder always takes it.
        let _ = decoder.decode_to_string(&bytes[end - 1..end], &mut decoded, end == bytes.len());
        for c in decoded.drain(..) {
            // After a broken sequence, the ASCII character that broke it comes out with it.
            let is_lone_byte = c.is_ascii() && charset.is_ascii_compatible();
            visit(c, if is_lone_byte { end - 1 } else { start });
            start = end;
        }
    }
}

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &declaration[..memchr::memchr(b'>', declaration)?];
    let attribute = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    encoding_rs::Encoding::for_label(attribute.split(|byte| b"\"'".contains(byte)).nth(1)?)
}

pub(super) fn unify_line_ends(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text }
}

/// Whether the text is thick with control characters from its start. A stray one is no proof.
pub(super) fn is_binary(text: &str) -> bool {
    let start = &text.as_bytes()[..text.len().min(1024)];
    let is_control = |byte: &&u8| byte.is_ascii_control() && !b"\t\n\x0c\x1b".contains(byte);
    start.iter().filter(is_control).count() > 1 + start.len() / 32
}
