//! What happens between a user's steps: accidents at any site, and anything at the dishonest one.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use sake_engine::stream::Splitter;

use super::forge;
use super::user::NAMES;
use super::world::{PUBLISHED, World, header};
use crate::parallel::lock;
use crate::site::share_name;
use crate::{Credential, Scheme};

pub struct Dishonest {
    pub site: usize,
    /// With those that it was before the user moved on.
    pub all_sites: Vec<usize>,
    earlier_files: Vec<(String, Arc<[u8]>)>,
}

pub fn file_name(name: &str, index: usize) -> String {
    format!("{name}.{}.sake", index + 1)
}

/// The shares of a 2-of-`n` set that nobody asked for.
pub fn planted(credential: &Credential, n: usize) -> Vec<Vec<u8>> {
    let mut shares = vec![Vec::new(); n];
    let splitter = Splitter::new(Scheme::RossakeAes, 2, n).unwrap();
    splitter.split(std::slice::from_ref(credential), &b"planted"[..], &mut shares).unwrap();
    shares
}

/// It strikes one of the `sites`, and takes it out of them if it is gone for good.
pub fn accident(world: &mut World, rng: &mut Rng, sites: &mut Vec<usize>) {
    let place = rng.usize(..sites.len());
    let site = sites[place];
    let what = match (rng.u8(..5), rng.choice(world.files(site))) {
        (0, _) => {
            world.sites[site].is_down.store(true, Relaxed);
            "is down"
        }
        (1 | 2, _) if sites.len() > 2 => {
            lock(&world.sites[sites.remove(place)].files).clear();
            "dies"
        }
        (3, Some((name, _))) => {
            world.take(site, &name);
            "loses a file"
        }
        (_, Some((name, file)))
            if world.sets.iter().any(|set| set.shares.iter().any(|share| **share == *file)) =>
        {
            let mut share = file.to_vec();
            forge::scratch(&mut share);
            world.put(site, &name, &share);
            "scratches a file"
        }
        _ => return,
    };
    world.log.push(format!("  site {site} {what}"));
}

impl Dishonest {
    pub fn new(site: usize) -> Self {
        Self { site, all_sites: vec![site], earlier_files: Vec::new() }
    }

    pub fn move_to(&mut self, site: usize) {
        self.site = site;
        self.all_sites.push(site);
        self.earlier_files.clear();
    }

    /// `sites` are those that it sees the files of.
    pub fn act(&mut self, world: &mut World, rng: &mut Rng, sites: &[usize]) {
        let site = self.site;
        let own = world.files(site);
        let any_name = file_name(NAMES[rng.usize(..NAMES.len())], rng.usize(..3));
        let seen = world.files(sites[rng.usize(..sites.len())]);
        let what = match (rng.u8(..12), rng.choice(&own), rng.choice(&seen)) {
            (0..3, Some((name, _)), _) => {
                world.take(site, name);
                "drops a file"
            }
            (3, Some((name, file)), _) => {
                world.put(site, name, &file[..rng.usize(..=file.len())]);
                "cuts a file"
            }
            (4, Some(_), _) => {
                self.rename(world, rng);
                "renames a file"
            }
            (5, Some((name, file)), _) => {
                let (other_name, other) = &own[rng.usize(..own.len())];
                world.put(site, name, other);
                world.put(site, other_name, file);
                "swaps two files"
            }
            (6, _, Some((name, file))) => {
                if let Some((fingerprint, index)) = header(file) {
                    self.learn(world, world.position(fingerprint), index);
                }
                lock(&world.sites[site].files).retain(|_, _| rng.bool());
                world.put(site, name, file);
                "copies a file"
            }
            (7, ..) => {
                let credential =
                    if rng.bool() { world.recipient(PUBLISHED) } else { world.keys[0].clone() };
                let name = if rng.bool() { "w" } else { NAMES[rng.usize(..NAMES.len())] };
                for (index, share) in planted(&credential, rng.usize(2..4))[..2].iter().enumerate()
                {
                    world.put(site, &file_name(name, index), share);
                }
                "plants a set"
            }
            (8, ..) => {
                lock(&world.sites[site].files).clear();
                self.earlier_files.iter().for_each(|(name, file)| world.put(site, name, file));
                self.earlier_files = own;
                "rolls back"
            }
            (9, _, Some((name, file))) => {
                self.forge(world, name, file, rng.usize(1..8));
                if rng.bool() {
                    let others = sites.iter().filter(|&&other| other != site);
                    others.for_each(|&other| world.sites[other].is_down.store(true, Relaxed));
                }
                "forges shares"
            }
            (_, _, seen) => {
                world.put(site, seen.map_or(&any_name, |(name, _)| name), b"junk");
                "shows junk"
            }
        };
        world.log.push(format!("  dishonest site {site} {what}"));
    }

    pub fn rename(&self, world: &World, rng: &mut Rng) {
        if let Some((name, _)) = rng.choice(world.files(self.site)) {
            let new_name = file_name(NAMES[rng.usize(..NAMES.len())], rng.usize(..3));
            if world.files(self.site).iter().all(|(name, _)| *name != new_name) {
                world.put(self.site, &new_name, &world.take(self.site, &name));
            }
        }
    }

    /// Shows the first `count` shares of that file's set with other content, if the leaked key opens it.
    fn forge(&self, world: &mut World, file_name_seen: &str, file: &[u8], count: usize) {
        let Some((fingerprint, _)) = header(file) else { return };
        let Some(set) = world.position(fingerprint) else { return };
        let Some(name) = share_name::name_in(file_name_seen.as_ref()) else { return };
        let shares = &world.sets[set].shares;
        if !world.openers(fingerprint).contains(&0) {
            return;
        }
        let forged = forge::with_other_content(shares, &world.keys[0]);
        for (index, share) in forged.iter().enumerate().take(count) {
            world.put(self.site, &file_name(&name.to_string_lossy(), index), share);
            self.learn(world, Some(set), index);
        }
    }

    /// Sending it a share that it has got by itself gives it nothing new.
    fn learn(&self, world: &mut World, set: Option<usize>, index: usize) {
        if let Some(set) = set {
            world.had.entry((self.site, set)).or_default().insert(index);
        }
    }
}
