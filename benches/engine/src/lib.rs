//! Times sorted-set engines on the same work, in one process. It is a module only to get inside Redis, whose
//! engine functions are exported. `benches/run.py` drives it.
//!
//! `ZSET_BENCH` is `PLAN SHAPE COUNT SET_SIZE SIDE...`. It prints `side measure value` rows, then exits.

mod collection;
mod data;
mod libzset;
mod many;
mod shared;
mod sides;
mod single;
mod timing;
mod typed;

use data::Data;
use libzset::Libzset;
use shared::Library;
use sides::{Redis, Rival, Side, Yo};
use timing::Sides;
use typed::Typed;

/// Members in one batch.
const BATCH: usize = 100;

fn any_side(name: &str) -> Box<dyn Side> {
    match name {
        "skiplist" => Box::new(Libzset::load(&Library::named("ours")).on_skiplist()),
        "boost" | "abseil" => Box::new(Rival::find(name)),
        "yo-kv" => Box::new(Yo::default()),
        "redis" => Box::new(Redis::find()),
        score_type if score_type.starts_with("int") => Box::new(Typed::load(score_type)),
        build => libzset_side(build),
    }
}

fn libzset_side(build: &str) -> Box<Libzset> {
    Box::new(match build {
        "uncompressed" => Libzset::load(&Library::named("ours")).uncompressed(),
        _ => Libzset::load(&Library::named(build)),
    })
}

fn load<S: ?Sized>(names: &[&str], side: fn(&str) -> Box<S>) -> Sides<S> {
    names.iter().map(|&name| (name.to_owned(), side(name))).collect()
}

/// Never returns to the server.
#[unsafe(export_name = "RedisModule_OnLoad")]
extern "C" fn on_load() {
    let request = std::env::var("ZSET_BENCH").expect("ZSET_BENCH is set");
    let [plan, shape, count, set_size, ref names @ ..] = request.split(' ').collect::<Vec<_>>()[..] else {
        panic!("ZSET_BENCH is too short");
    };
    let data = &mut Data::new(shape, count.parse().expect("a count"), set_size.parse().expect("a set size"));
    println!("data members {}", data.built.len());
    match plan {
        "speed" => single::speed(&mut load(names, any_side), data),
        "tail" => single::tail(&mut load(names, any_side), data),
        "batches" => many::batches(&mut load(names, libzset_side), data),
        "bulk" => many::bulk(&mut load(names, libzset_side), data),
        "deadlines" => many::deadlines(&mut load(names, libzset_side), data),
        "churn" => many::churn(&mut load(names, libzset_side), data),
        "limits" => many::limits(&mut load(names, libzset_side), data),
        "long-queue" => many::long_queue(&mut load(names, libzset_side), data),
        "collection" => collection::collection(data, names[0] == "twin"),
        other => panic!("unknown plan {other}"),
    }
    // SAFETY: all output has been written, line by line.
    unsafe { libc::_exit(0) }
}
