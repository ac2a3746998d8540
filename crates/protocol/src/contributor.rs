//! A contributor: values in, signed messages out.
//!
//! All its randomness comes from one seed, so the seed and the values are its whole state, and after
//! a restart it sends the very same bytes again.

use std::sync::{Arc, OnceLock};

use blindrank_crypto::{Ciphertext, Head, Kind, Known, Opening, Product, keccak};
use zeroize::Zeroizing;

use crate::groups::GROUP_PATH;
use crate::identity::Identity;
use crate::message::{Message, PART_VALUES, Question, part_values};
use crate::survey::Survey;
use crate::tree::{Node, Tree};

/// One contributor's side of a survey.
pub struct Contributor {
    survey: Arc<Survey>,
    identity: Identity,
    seed: Zeroizing<[u8; 32]>,
    values: Zeroizing<Vec<u64>>,
    /// Each value's place in the survey's list of groups, if it has one.
    groups: Zeroizing<Vec<u8>>,
    /// For each part, its values' encrypted signs. Only a cache.
    signs: Vec<OnceLock<Vec<Ciphertext>>>,
}

/// One value's ciphertexts with their openings, where every value has equally many.
fn paired<'a>(all: &'a [Ciphertext], openings: &'a [Vec<Opening>], at: usize) -> Vec<Known<'a>> {
    all[at * openings[at].len()..].iter().zip(&openings[at]).collect()
}

impl Contributor {
    /// `None` unless there are values, no more than the survey takes, all scaled into its range. A
    /// survey with groups takes [`Contributor::in_groups`].
    pub fn new(
        survey: Arc<Survey>,
        identity: Identity,
        seed: &[u8; 32],
        values: Vec<u64>,
    ) -> Option<Contributor> {
        Contributor::in_groups(survey, identity, seed, values, Vec::new())
    }

    /// The same, with each value's place in the survey's list of groups; or with none, if it has no list.
    pub fn in_groups(
        survey: Arc<Survey>,
        identity: Identity,
        seed: &[u8; 32],
        values: Vec<u64>,
        groups: Vec<u8>,
    ) -> Option<Contributor> {
        let (values, groups) = (Zeroizing::new(values), Zeroizing::new(groups));
        let listed = survey.spec.groups.len();
        let fits = (1..=survey.max_each() as usize).contains(&values.len())
            && values.iter().all(|value| *value <= survey.tree.span())
            && groups.len() == if listed > 0 { values.len() } else { 0 }
            && groups.iter().all(|group| usize::from(*group) < listed);
        let seed = Zeroizing::new(keccak(&[
            seed,
            survey.context.as_bytes(),
            identity.address().as_slice(),
        ]));
        let signs = vec![OnceLock::new(); values.len().div_ceil(PART_VALUES as usize)];
        fits.then_some(Contributor { survey, identity, seed, values, groups, signs })
    }

    /// The account that signs.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// The parts of its dataset: each round takes one message for each.
    pub fn parts(&self) -> std::ops::Range<u32> {
        0..self.signs.len() as u32
    }

    fn total(&self) -> u32 {
        self.values.len() as u32
    }

    fn head(&self, kind: Kind, index: u32, node: Node) -> Head {
        Head {
            kind,
            author: self.identity.address().into(),
            index,
            level: node.level,
            path: node.path,
        }
    }

    /// The seed of one ciphertext's blinding. The value and its group are in it, so a seed that met others blinds them otherwise.
    fn blinding(&self, kind: Kind, index: u32, node: Node) -> [u8; 32] {
        let value = self.values[index as usize].to_be_bytes();
        keccak(&[
            &*self.seed,
            &[kind as u8, node.level],
            &index.to_be_bytes(),
            &node.path.to_be_bytes(),
            &value,
            self.groups.get(index as usize).map_or(&[], std::slice::from_ref),
        ])
    }

    /// The signs of one of a row's numbers: its value at `path` 0, or its group.
    fn sign_openings(&self, index: u32, path: u64, tree: Tree, number: u64) -> Vec<Opening> {
        let signs = (0..).zip(tree.signs(number));
        let blinding = |level| self.blinding(Kind::Sign, index, Node { level, path });
        signs.map(|(level, up)| Opening::sign(&self.survey.key, up, blinding(level))).collect()
    }

    fn value_openings(&self, index: u32) -> Vec<Opening> {
        self.sign_openings(index, 0, self.survey.tree, self.values[index as usize])
    }

    fn group_openings(&self, index: u32) -> Vec<Opening> {
        let group = self.groups.get(index as usize).copied().unwrap_or(0);
        self.sign_openings(index, GROUP_PATH, self.survey.spec.group_tree(), group.into())
    }

    /// The openings of a part's signs, by value and level, and their ciphertexts in the same order.
    fn signs(&self, part: u32) -> Option<(Vec<Vec<Opening>>, &[Ciphertext])> {
        let cache = self.signs.get(part as usize)?;
        let openings: Vec<_> =
            part_values(self.total(), part).map(|index| self.value_openings(index)).collect();
        if cache.get().is_none() {
            // Not `get_or_init`: encryption may run other rayon jobs here, which may want this very cell.
            let _ = cache.set(self.survey.key.encrypt(openings.iter().flatten()));
        }
        Some((openings, cache.get()?))
    }

    /// The indicator and the vote of one value at `node`.
    fn vote(&self, index: u32, signs: &[Opening], node: Node) -> [Opening; 2] {
        let (mut at, mut indicator, mut vote) =
            (Node::ROOT, Opening::constant(1), signs[0].clone());
        while at != node {
            at = at.child(node.turn(at.level));
            indicator = if at.is_upper() { indicator.plus(&vote) } else { indicator.minus(&vote) };
            let blinding = self.blinding(Kind::Vote, index, at);
            vote = indicator.product(&signs[usize::from(at.level)], &self.survey.key, blinding);
        }
        [indicator, vote]
    }

    /// (2v)^k for k from 1 to the survey's degree; nothing if that is below 2.
    fn powers(&self, index: u32, signs: &[Opening]) -> Vec<Opening> {
        let (tree, degree) = (self.survey.tree, self.survey.spec.degree());
        if degree < 2 {
            return Vec::new();
        }
        let weighted = (0..).zip(signs).map(|(level, sign)| sign.times(tree.weight(level)));
        let mut powers =
            vec![weighted.fold(Opening::constant(tree.span().into()), |sum, term| sum.plus(&term))];
        for level in 2..=degree {
            let blinding = self.blinding(Kind::Power, index, Node { level, path: 0 });
            powers.push(powers[powers.len() - 1].product(&powers[0], &self.survey.key, blinding));
        }
        powers
    }

    fn message(&self, round: u32, part: u32, products: &[Product<'_>]) -> Message {
        let records = self.survey.key.prove(&self.survey.context, products, &self.seed);
        Message::new(&self.survey, &self.identity, round, self.total(), part, &records)
    }

    /// The input of one part: for each value its signs, its powers, and its group's signs. `None` if there
    /// is no such part.
    pub fn input(&self, part: u32) -> Option<Message> {
        let (openings, signs) = self.signs(part)?;
        let indices = part_values(self.total(), part);
        let powers = indices.clone().zip(&openings).map(|(index, signs)| self.powers(index, signs));
        let powers: Vec<_> = powers.collect();
        let groups: Vec<_> = indices.clone().map(|index| self.group_openings(index)).collect();
        let encrypted_powers = self.survey.key.encrypt(powers.iter().flatten());
        let encrypted_groups = self.survey.key.encrypt(groups.iter().flatten());

        let (row, mut products) = (self.survey.row(), Vec::new());
        for (at, index) in indices.enumerate() {
            // The first power is 2v itself, which is no column.
            let powers = paired(&encrypted_powers, &powers, at);
            let known = paired(signs, &openings, at).into_iter();
            let known = known.chain(powers.iter().skip(1).copied());
            let known = known.chain(paired(&encrypted_groups, &groups, at));
            for ((kind, node), known) in row.cells().zip(known) {
                let head = self.head(kind, index, node);
                products.push(match kind {
                    Kind::Power => {
                        Product::of(head, powers[0], powers[usize::from(node.level) - 2], known)
                    }
                    _ => Product::sign(head, known),
                });
            }
        }
        Some(self.message(0, part, &products))
    }

    /// One part's votes, node by node. `None` if there is no such part, or the question is not about this tree.
    ///
    /// Each vote is a fresh encryption with a zero-knowledge proof, so answering a false question leaks nothing.
    pub fn answer(&self, question: &Question, part: u32) -> Option<Message> {
        let (openings, signs) = self.signs(part).filter(|_| question.fits(&self.survey))?;
        let indices = part_values(self.total(), part);
        let places = question
            .nodes
            .iter()
            .flat_map(|node| indices.clone().enumerate().map(move |at| (*node, at)));
        let votes: Vec<_> = places
            .clone()
            .map(|(node, (at, index))| self.vote(index, &openings[at], node))
            .collect();
        let encrypted = self.survey.key.encrypt(votes.as_flattened());
        let levels = usize::from(self.survey.tree.levels());
        let products = places.zip(&votes).zip(encrypted.chunks_exact(2)).map(
            |(((node, (at, index)), known), pair)| {
                let level = usize::from(node.level);
                let sign = (&signs[at * levels + level], &openings[at][level]);
                Product::of(
                    self.head(Kind::Vote, index, node),
                    sign,
                    (&pair[0], &known[0]),
                    (&pair[1], &known[1]),
                )
            },
        );
        Some(self.message(question.round, part, &products.collect::<Vec<_>>()))
    }
}
