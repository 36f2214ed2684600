//! Finds where a string's plain text ends. Most of a payload is such text, so it is tested many bytes at a time.

/// How many bytes come before the first quote, backslash or control character.
#[inline(always)]
pub fn plain_text_bytes(bytes: &[u8]) -> usize {
    let mut rest = bytes;
    while let Some((chunk, after)) = rest.split_first_chunk() {
        if let Some(at) = first_special(chunk) {
            return bytes.len() - rest.len() + at;
        }
        rest = after;
    }
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\' | ..0x20);
    bytes.len() - rest.len() + rest.iter().take_while(is_plain).count()
}

#[cfg(target_feature = "simd128")]
#[inline(always)]
fn first_special(chunk: &[u8; 16]) -> Option<usize> {
    use std::arch::wasm32::{u8x16_bitmask, u8x16_eq, u8x16_lt, u8x16_splat, u64x2, v128_or};
    let number = u128::from_le_bytes(*chunk);
    let bytes = u64x2(number as u64, (number >> 64) as u64);
    let marks = v128_or(u8x16_eq(bytes, u8x16_splat(b'"')), u8x16_eq(bytes, u8x16_splat(b'\\')));
    let ends = u8x16_bitmask(v128_or(marks, u8x16_lt(bytes, u8x16_splat(0x20))));
    (ends != 0).then(|| ends.trailing_zeros() as usize)
}

/// In a word, subtracting `limit` from every byte newly sets the top bit of the first byte that is under `limit`, and
/// of none before it.
#[cfg(not(target_feature = "simd128"))]
#[inline(always)]
fn first_special(chunk: &[u8; 8]) -> Option<usize> {
    let every = |byte: u8| u64::from_le_bytes([byte; 8]);
    let under = |word: u64, limit: u8| word.wrapping_sub(every(limit)) & !word & every(0x80);
    let word = u64::from_le_bytes(*chunk);
    let ends = under(word ^ every(b'"'), 1) | under(word ^ every(b'\\'), 1) | under(word, 0x20);
    (ends != 0).then(|| ends.trailing_zeros() as usize / 8)
}

#[cfg(test)]
mod tests {
    #[test]
    fn plain_text_ends_at_the_first_special_byte_wherever_it_stands() {
        for (byte, at, filler) in (0..=255)
            .flat_map(|byte| (0..19).map(move |at| (byte, at)))
            .flat_map(|(byte, at)| [b' ', b'#', b']', 0x80, 0xa2, 0xff].map(|filler| (byte, at, filler)))
        {
            let mut text = [filler; 19];
            text[at] = byte;
            let is_special = byte == b'"' || byte == b'\\' || byte < 0x20;
            assert_eq!(super::plain_text_bytes(&text), if is_special { at } else { 19 }, "{text:?}");
        }
    }
}
