//! Lists of numbers, stored byte by byte: first the lowest byte of each, then the next, as far as any is not zero.
//!
//! That puts like bytes side by side, so that compression does what packing bits would. A list of zeros takes no room.

pub fn pack(numbers: &[u32]) -> Vec<u8> {
    let bits = u32::BITS - numbers.iter().fold(0, |all, number| all | number).leading_zeros();
    let mut bytes = Vec::new();
    for shift in (0..bits).step_by(8) {
        bytes.extend(numbers.iter().map(|number| (number >> shift) as u8));
    }
    bytes
}

pub fn unpack(bytes: &[u8], count: u32) -> Vec<u32> {
    let mut numbers = vec![0; count as usize];
    for (plane, shift) in bytes.chunks(numbers.len().max(1)).zip((0..u32::BITS).step_by(8)) {
        numbers.iter_mut().zip(plane).for_each(|(number, &byte)| *number |= u32::from(byte) << shift);
    }
    numbers
}

/// Replaces each number of an ascending list by its distance from the one before.
pub fn to_gaps(numbers: &mut [u32]) {
    let mut last = 0;
    for number in numbers {
        (*number, last) = (*number - last, *number);
    }
}

pub fn from_gaps(gaps: &mut [u32]) {
    let mut sum = 0_u32;
    for gap in gaps {
        sum = sum.wrapping_add(*gap);
        *gap = sum;
    }
}
