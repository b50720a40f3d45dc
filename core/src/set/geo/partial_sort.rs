//! Sorting only the first few of many values.
//!
//! This is the quicksort of Bentley and McIlroy's "Engineering a Sort Function", which here skips the parts that are not
//! wanted. The servers use it for a search with `COUNT`. It is not stable, so only the same pivots and the same swaps
//! give members at equal distances in their order, and keep the same ones.

use std::cmp::Ordering;

/// Puts the `count` values with the least keys first, in order. No key is NaN.
pub(super) fn sort_first<T>(mut values: &mut [T], mut count: usize, key: impl Fn(&T) -> f64 + Copy) {
    const FEWEST_TO_PARTITION: usize = 7;
    while count > 0 {
        if values.len() < FEWEST_TO_PARTITION {
            return insertion_sort(values, key);
        }
        let (less, greater) = partition(values, key);
        let greater_start = values.len() - greater;
        let (front, back) = values.split_at_mut(greater_start);
        let (front, count_in_back) = (&mut front[..less], count.saturating_sub(greater_start));
        // Recursing only into the smaller part keeps the stack shallow, whatever the pivots are.
        if front.len() < back.len() {
            sort_first(front, count, key);
            (values, count) = (back, count_in_back);
        } else {
            sort_first(back, count_in_back, key);
            values = front;
        }
    }
}

fn insertion_sort<T>(values: &mut [T], key: impl Fn(&T) -> f64) {
    for next in 1..values.len() {
        let new_key = key(&values[next]);
        let place = values[..next].partition_point(|value| key(value) <= new_key);
        values[place..=next].rotate_right(1);
    }
}

/// The place of the pivot: the middle value of 7, the median of three of up to 40, or else a median of such medians.
fn choose_pivot<T>(values: &[T], key: impl Fn(&T) -> f64) -> usize {
    let median = |first: usize, second: usize, third: usize| {
        let [a, b, c] = [first, second, third].map(|place| key(&values[place]));
        if a < b && b < c || a >= b && b > c {
            second
        } else if (a < b) == (a < c) {
            third
        } else {
            first
        }
    };
    let (middle, last, step) = (values.len() / 2, values.len() - 1, values.len() / 8);
    match values.len() {
        ..=7 => middle,
        8..=40 => median(0, middle, last),
        _ => median(
            median(0, step, 2 * step),
            median(middle - step, middle, middle + step),
            median(last - 2 * step, last - step, last),
        ),
    }
}

/// Arranges the values as those less than a pivot, those equal to it, and those greater. Says how many are less and how
/// many greater. On the way, the equal ones gather at both ends:
///
/// ```text
/// | equal | less | not yet seen | greater | equal |
///         ^      ^              ^         ^
///   less_start  low            high   greater_end
/// ```
fn partition<T>(values: &mut [T], key: impl Fn(&T) -> f64 + Copy) -> (usize, usize) {
    values.swap(0, choose_pivot(values, key));
    let (pivot, len) = (key(&values[0]), values.len());
    let (mut less_start, mut low, mut high, mut greater_end) = (1, 1, len, len);
    loop {
        while low < high {
            match key(&values[low]).partial_cmp(&pivot) {
                Some(Ordering::Greater) => break,
                Some(Ordering::Less) => {}
                _ => {
                    values.swap(less_start, low);
                    less_start += 1;
                }
            }
            low += 1;
        }
        while low < high {
            match key(&values[high - 1]).partial_cmp(&pivot) {
                Some(Ordering::Less) => break,
                Some(Ordering::Greater) => {}
                _ => {
                    values.swap(high - 1, greater_end - 1);
                    greater_end -= 1;
                }
            }
            high -= 1;
        }
        if low == high {
            break;
        }
        values.swap(low, high - 1);
        (low, high) = (low + 1, high - 1);
    }
    let (less, greater) = (low - less_start, greater_end - high);
    swap_ends(&mut values[..low], less.min(less_start));
    swap_ends(&mut values[high..], greater.min(len - greater_end));
    (less, greater)
}

/// Swaps the first `count` values with the last `count`.
fn swap_ends<T>(values: &mut [T], count: usize) {
    let (front, back) = values.split_at_mut(values.len() - count);
    front[..count].swap_with_slice(back);
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    #[test]
    fn the_first_values_are_those_of_a_full_sort_and_none_is_lost() {
        let mut rng = SmallRng::seed_from_u64(1);
        for len in 0..300 {
            for different in [1, 3, 1000] {
                let mut values: Vec<u32> = (0..len).map(|_| rng.random_range(0..different)).collect();
                let (mut sorted, count) = (values.clone(), rng.random_range(0..=len));
                sorted.sort_unstable();
                sort_first(&mut values, count, |&value| value.into());
                assert_eq!(values[..count], sorted[..count]);
                values.sort_unstable();
                assert_eq!(values, sorted);
            }
        }
    }
}
