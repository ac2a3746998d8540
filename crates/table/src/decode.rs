//! From bytes to text whose lines end in `\n`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Quoted};

const OTHER_FORMATS: [(&[u8], &str); 6] = [
    (b"\xD0\xCF\x11\xE0", "an old .xls workbook, or one with a password"),
    (b"\x1F\x8B", "compressed with gzip"),
    (b"%PDF-", "a PDF document"),
    (b"PAR1\x15", "in the Parquet format"),
    (b"\xFF\xFE\0\0", "in UTF-32"),
    (b"\0\0\xFE\xFF", "in UTF-32"),
];

/// How much of a file's start is looked at to tell what it is.
const SAMPLE: usize = 4096;

pub(crate) fn text(bytes: &[u8], label: Option<&str>) -> Result<String, Error> {
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::Format(format));
    }
    let named = label.map(by_label).transpose()?;
    let (encoding, bom) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (named.unwrap_or_else(|| guess(bytes)), 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[bom..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");

    let is_binary = |c: &char| c.is_control() && !c.is_whitespace() && *c != '\0';
    if text.chars().take(SAMPLE).filter(is_binary).count() > 8 + text.len().min(SAMPLE) / 32 {
        return Err(Error::Format("not text"));
    }
    if malformed {
        let row = 1 + text.lines().take_while(|line| !line.contains('\u{FFFD}')).count();
        return Err(Error::Undecodable { row, encoding: encoding.name() });
    }
    Ok(text)
}

fn by_label(label: &str) -> Result<&'static Encoding, Error> {
    // Names that Python and Windows use and the WHATWG list lacks.
    let standard = match label.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        "utf16" => "utf-16",
        _ => label,
    };
    Encoding::for_label_no_replacement(standard.as_bytes())
        .ok_or_else(|| Error::UnknownEncoding(Quoted::new(label)))
}

/// Code pages agree on digits, signs and marks, so a wrong guess can garble a name or get a cell
/// refused, but cannot turn one number into another.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let units = || bytes.chunks_exact(2).take(SAMPLE);
    let mostly_zero = |half: usize| 2 * units().filter(|u| u[half] == 0).count() > units().len();
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if is_meant_as_utf8(bytes) {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// A stray byte among valid UTF-8 is a fault to report, not a sign of a code page.
fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid >= invalid
}
