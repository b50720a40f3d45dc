//! A program that wants only the collection.

use zset_core::ZSet;

fn main() {
    let board: ZSet = [("ada", 31.0), ("grace", 47.0)].into_iter().collect();
    for (member, score) in board.iter().rev() {
        println!("{member} {score}");
    }
}
