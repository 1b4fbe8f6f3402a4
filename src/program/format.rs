//! How a file's text was stored, so that saving can store it the same way.

use std::fmt;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The end-of-file mark of DOS editors and serial transfers.
const CTRL_Z: u8 = 0x1A;
/// How much of a file's non-ASCII text the guess of its code page looks at.
const SAMPLE_BYTES: usize = 1 << 16;
const CHUNK_BYTES: usize = 1 << 22;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TextFormat {
    pub encoding: &'static Encoding,
    pub bom: bool,
    pub line_end: LineEnd,
    /// The file ends with Ctrl-Z.
    pub end_mark: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    Lf,
    CrLf,
    CrCrLf,
    /// What a FANUC control punches.
    LfCrCr,
    Cr,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line} has `{character}`, which {encoding} cannot store")]
pub struct EncodeError {
    pub character: char,
    pub line: usize,
    pub encoding: &'static str,
}

impl Default for TextFormat {
    fn default() -> Self {
        Self { encoding: UTF_8, bom: false, line_end: LineEnd::Lf, end_mark: false }
    }
}

impl fmt::Display for TextFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line_end = self.line_end.text().replace('\r', " CR").replace('\n', " LF");
        write!(f, "{},{line_end}", self.encoding.name())
    }
}

impl LineEnd {
    const fn text(self) -> &'static str {
        match self {
            Self::Lf => "\n",
            Self::CrLf => "\r\n",
            Self::CrCrLf => "\r\r\n",
            Self::LfCrCr => "\n\r\r",
            Self::Cr => "\r",
        }
    }

    /// The line end with which `bytes` begins. `usual` is the file's first, and settles what LF CR CR is.
    fn leading(bytes: &[u8], usual: Option<Self>) -> Self {
        match bytes {
            [b'\r', b'\r', b'\n', ..] => Self::CrCrLf,
            [b'\r', b'\n', ..] => Self::CrLf,
            [b'\r', ..] => Self::Cr,
            [b'\n', b'\r', b'\r', ..] if usual.is_none_or(|usual| usual == Self::LfCrCr) => Self::LfCrCr,
            _ => Self::Lf,
        }
    }
}

impl TextFormat {
    /// `text` has LF line ends.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, EncodeError> {
        let bom = if self.bom { "\u{FEFF}" } else { "" };
        let end_mark = if self.end_mark { "\x1A" } else { "" };
        let stored = [bom, &text.replace('\n', self.line_end.text()), end_mark].concat();
        if self.encoding == UTF_16LE {
            return Ok(stored.encode_utf16().flat_map(u16::to_le_bytes).collect());
        }
        if self.encoding == UTF_16BE {
            return Ok(stored.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        let (bytes, _, lossy) = self.encoding.encode(&stored);
        match lossy.then(|| self.first_unfit(text)).flatten() {
            Some(error) => Err(error),
            None => Ok(bytes.into_owned()),
        }
    }

    fn first_unfit(&self, text: &str) -> Option<EncodeError> {
        let unfit = |character: &char| self.encoding.encode(character.encode_utf8(&mut [0; 4])).2;
        text.lines().zip(1..).find_map(|(text, line)| {
            let character = text.chars().filter(|character| !character.is_ascii()).find(unfit)?;
            Some(EncodeError { character, line, encoding: self.encoding.name() })
        })
    }
}

/// Any bytes as text with LF line ends, without a byte order mark, tape leader or end mark.
pub fn decode(bytes: Vec<u8>) -> (String, TextFormat) {
    decode_within(bytes, usize::MAX).unwrap_or_default()
}

/// `None` if the text, which can be three times as long in UTF-8, exceeds `most` bytes or the memory.
pub(super) fn decode_within(mut bytes: Vec<u8>, most: usize) -> Option<(String, TextFormat)> {
    let marked = Encoding::for_bom(&bytes);
    if let Some((_, length)) = marked {
        bytes.drain(..length);
    }
    let declared = marked.map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
    let (text, encoding) = match declared {
        Some(wide) if wide != UTF_8 => (transcode(bytes, wide, most)?, wide),
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, UTF_8),
            Err(error) => {
                let encoding = code_page(error.as_bytes());
                (transcode(error.into_bytes(), encoding, most)?, encoding)
            }
        },
    };

    let mut bytes = text.into_bytes();
    let end_mark = trim_tape(&mut bytes);
    let line_end = unify_line_ends(&mut bytes);
    // Only ASCII bytes were removed, so this cannot fail.
    let text = String::from_utf8(bytes).unwrap_or_default();
    let bom = marked.is_some_and(|(marked, _)| marked == encoding);
    Some((text, TextFormat { encoding, bom, line_end, end_mark }))
}

/// G-code is nearly all ASCII, so in UTF-16 every other byte is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly =
        |zero: usize| pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() * 2 > pairs().len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(zero, _)| mostly(zero)).map(|(_, encoding)| encoding)
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    let foreign_lines =
        || bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r').filter(|line| !line.is_ascii());
    let sample: Vec<u8> = foreign_lines().flatten().copied().take(SAMPLE_BYTES).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // A guess may be wrong, but must not alter the file when it is saved. Windows-1252 keeps every byte.
    let survives = |line: &[u8]| guess.encode(&guess.decode_without_bom_handling(line).0).0 == line;
    if foreign_lines().all(|line| line.len() <= CHUNK_BYTES && survives(line)) { guess } else { WINDOWS_1252 }
}

/// Gives the bytes back as the text grows, so that a large file is never held twice.
fn transcode(mut bytes: Vec<u8>, encoding: &'static Encoding, most: usize) -> Option<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut text, mut piece) = (String::new(), String::new());
    bytes.reverse();
    while !bytes.is_empty() {
        let mut chunk = bytes.split_off(bytes.len().saturating_sub(CHUNK_BYTES));
        bytes.shrink_to_fit();
        chunk.reverse();
        piece.clear();
        piece.reserve(decoder.max_utf8_buffer_length(chunk.len()).unwrap_or_default());
        let _ = decoder.decode_to_string(&chunk, &mut piece, bytes.is_empty());
        if text.len() + piece.len() > most {
            return None;
        }
        text.try_reserve_exact(piece.len()).ok()?;
        text.push_str(&piece);
    }
    Some(text)
}

/// Drops blank tape from both ends, and says whether there was an end mark.
fn trim_tape(bytes: &mut Vec<u8>) -> bool {
    let end = bytes.iter().rposition(|&byte| byte != 0 && byte != CTRL_Z).map_or(0, |last| last + 1);
    let end_mark = bytes[end..].contains(&CTRL_Z);
    bytes.truncate(end);
    bytes.drain(..bytes.iter().take_while(|&&byte| byte == 0).count());
    end_mark
}

/// Turns every line end into LF, in place, and returns the kind of the first.
fn unify_line_ends(bytes: &mut Vec<u8>) -> LineEnd {
    if memchr::memchr(b'\r', bytes).is_none() {
        return LineEnd::Lf;
    }
    let (mut read, mut written, mut usual) = (0, 0, None);
    while let Some(length) = memchr::memchr2(b'\r', b'\n', &bytes[read..]) {
        let line_end = LineEnd::leading(&bytes[read + length..], usual);
        usual.get_or_insert(line_end);
        bytes.copy_within(read..read + length, written);
        bytes[written + length] = b'\n';
        written += length + 1;
        read += length + line_end.text().len();
    }
    bytes.drain(written..read);
    usual.unwrap_or(LineEnd::Lf)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_reads_and_saves(bytes: &[u8], expected: &str) {
        let (text, format) = decode(bytes.to_vec());
        assert_eq!(text, expected);
        assert_eq!(format.encode(&text).unwrap(), bytes, "{format}");
    }

    #[test]
    fn every_line_end_reads_as_one_and_is_saved_as_it_was() {
        for end in ["\n", "\r\n", "\r\r\n", "\n\r\r", "\r"] {
            assert_reads_and_saves(format!("G0{end}{end}X1{end}M2").as_bytes(), "G0\n\nX1\nM2");
        }
    }

    #[test]
    fn encodings_are_recognised_and_kept() {
        assert_reads_and_saves(b"\xEF\xBB\xBF(\xC3\x98 6)\r\n\x1A", "(Ø 6)\n");
        assert_reads_and_saves(b"(90\xB0 CHAMFER)\n", "(90° CHAMFER)\n");
        assert_reads_and_saves(b"\xFF\xFEG\x000\x00\r\x00\n\x00", "G0\n");
        assert_reads_and_saves(b"\x00G\x000\x00\n", "G0\n");
        let japanese = "(ポケットの仕上げ加工をします)\nG0\n";
        assert_reads_and_saves(&encoding_rs::SHIFT_JIS.encode(japanese).0, japanese);
    }

    #[test]
    fn blank_tape_is_dropped() {
        assert_eq!(decode(b"\0\0\0\0\0%\nM30\n%\n\0\0\0".to_vec()).0, "%\nM30\n%\n");
    }

    #[test]
    fn a_character_that_the_code_page_lacks_is_named() {
        let format = TextFormat { encoding: WINDOWS_1252, ..TextFormat::default() };
        let error = format.encode("G0\n(é Ж)\n").unwrap_err();
        assert_eq!((error.character, error.line), ('Ж', 2));
    }
}
