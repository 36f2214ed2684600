//! Lists of numbers, stored byte by byte: first the lowest byte of each, then the next, as far as any is not zero.
//!
//! That puts like bytes side by side, so that compression does what packing bits would. A list of zeros takes no room.

use super::pages::Bytes;

pub fn pack(numbers: &[u32]) -> Vec<u8> {
    let bits = u32::BITS - numbers.iter().fold(0, |all, number| all | number).leading_zeros();
    let mut bytes = Vec::new();
    for shift in (0..bits).step_by(8) {
        bytes.extend(numbers.iter().map(|number| (number >> shift) as u8));
    }
    bytes
}

/// A stored list, read where it lies.
pub struct Numbers {
    bytes: Bytes,
    count: usize,
}

impl Numbers {
    pub fn new(bytes: Bytes, count: usize) -> Self {
        Self { bytes, count: count.max(1) }
    }

    /// `at` is within the list.
    #[inline(always)]
    pub fn get(&self, at: usize) -> u32 {
        let (bytes, mut place, mut number) = (&*self.bytes, at, 0);
        for shift in [0, 8, 16, 24] {
            let Some(&byte) = bytes.get(place) else { break };
            number |= u32::from(byte) << shift;
            place += self.count;
        }
        number
    }

    pub fn places_of(&self, number: u32) -> impl Iterator<Item = usize> {
        let lowest = self.bytes.get(..self.count).unwrap_or_default();
        let all_zeros = 0..if lowest.is_empty() { self.count } else { 0 };
        memchr::memchr_iter(number as u8, lowest).chain(all_zeros).filter(move |&at| self.get(at) == number)
    }

    pub fn to_vec(&self) -> Vec<u32> {
        let mut numbers = vec![0; self.count];
        for (plane, shift) in self.bytes.chunks(self.count).zip([0, 8, 16, 24]) {
            numbers.iter_mut().zip(plane).for_each(|(number, &byte)| *number |= u32::from(byte) << shift);
        }
        numbers
    }

    /// For a list of gaps, the numbers that they are between.
    pub fn running_sums(&self) -> Vec<u32> {
        let mut numbers = self.to_vec();
        from_gaps(&mut numbers);
        numbers
    }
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
