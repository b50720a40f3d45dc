//! A crate's source files, and which of them each one uses.

use crate::paths::{Mention, Path, mentions};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;

/// What each file names, by the path of its module.
#[derive(Default)]
pub struct Sources(pub BTreeMap<Path, Vec<Mention>>);

impl Sources {
    /// `folder` is relative to the top of the repository.
    pub fn read(folder: &str) -> Self {
        let mut sources = Self::default();
        sources.add_folder(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &[]);
        sources
    }

    /// A crate of made-up files, each with its module's path and its text.
    pub fn of(files: &[(&str, &str)]) -> Self {
        let mut sources = Self::default();
        for (home, source) in files {
            sources.add_file(home.split("::").map(str::to_owned).collect(), source);
        }
        sources
    }

    fn add_folder(&mut self, folder: &std::path::Path, parent: &[String]) {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let mut home = parent.to_vec();
            match path.file_stem().unwrap().to_str().unwrap() {
                "mod" | "lib" => {}
                name => home.push(name.to_owned()),
            }
            if path.is_dir() {
                self.add_folder(&path, &home);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.add_file(home, &fs::read_to_string(&path).unwrap());
            }
        }
    }

    fn add_file(&mut self, home: Path, source: &str) {
        let found = mentions(&home, source);
        self.0.insert(home, found);
    }

    /// The file that defines an item, which may have been re-exported on the way.
    fn file_of(&self, item: &[String]) -> Path {
        let depth = (0..=item.len()).rfind(|&depth| self.0.contains_key(&item[..depth])).unwrap_or(0);
        let (file, inside) = item.split_at(depth);
        let mut mentions = self.0.get(file).into_iter().flatten();
        match mentions.find(|it| it.is_reexport && it.path.last() == inside.first()) {
            Some(reexport) => self.file_of(&[&reexport.path, &inside[1..]].concat()),
            None => file.to_vec(),
        }
    }

    /// The other files that `home` uses. A folder's `mod.rs` holds what its files share, so they may all use that.
    pub fn used_by(&self, home: &Path) -> BTreeSet<Path> {
        let used = self.0.get(home).into_iter().flatten().filter(|mention| !mention.is_reexport);
        used.map(|mention| self.file_of(&mention.path)).filter(|file| !home.starts_with(file)).collect()
    }
}
