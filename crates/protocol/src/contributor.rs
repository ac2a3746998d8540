//! A contributor: values in, signed messages out.
//!
//! All its randomness comes from one seed, so the seed and the values are its whole state, and after
//! a restart it sends the very same bytes again.

use std::sync::{Arc, OnceLock};

use blindrank_crypto::{Ciphertext, Head, Kind, Opening, Product, keccak};
use zeroize::Zeroizing;

use crate::identity::Identity;
use crate::message::{Message, PART_VALUES, Question, part_values};
use crate::survey::Survey;
use crate::tree::Node;

/// One contributor's side of a survey.
pub struct Contributor {
    survey: Arc<Survey>,
    identity: Identity,
    seed: Zeroizing<[u8; 32]>,
    values: Zeroizing<Vec<u64>>,
    /// For each part, its values' encrypted signs. Only a cache.
    signs: Vec<OnceLock<Vec<Ciphertext>>>,
}

impl Contributor {
    /// `None` unless there are values, no more than the survey takes, all scaled into its range.
    pub fn new(
        survey: Arc<Survey>,
        identity: Identity,
        seed: &[u8; 32],
        values: Vec<u64>,
    ) -> Option<Contributor> {
        let values = Zeroizing::new(values);
        let fits = (1..=survey.max_each() as usize).contains(&values.len())
            && values.iter().all(|value| *value <= survey.tree.span());
        let seed = Zeroizing::new(keccak(&[
            seed,
            survey.context.as_bytes(),
            identity.address().as_slice(),
        ]));
        let signs = vec![OnceLock::new(); values.len().div_ceil(PART_VALUES as usize)];
        fits.then_some(Contributor { survey, identity, seed, values, signs })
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

    /// The seed of one ciphertext's blinding. The value is in it, so a seed that met other values blinds them otherwise.
    fn blinding(&self, kind: Kind, index: u32, node: Node) -> [u8; 32] {
        let value = self.values[index as usize].to_be_bytes();
        keccak(&[
            &*self.seed,
            &[kind as u8, node.level],
            &index.to_be_bytes(),
            &node.path.to_be_bytes(),
            &value,
        ])
    }

    fn sign_openings(&self, index: u32) -> Vec<Opening> {
        let signs = (0..).zip(self.survey.tree.signs(self.values[index as usize]));
        let blinding = |level| self.blinding(Kind::Sign, index, Node { level, path: 0 });
        signs.map(|(level, up)| Opening::sign(&self.survey.key, up, blinding(level))).collect()
    }

    /// The openings of a part's signs, by value and level, and their ciphertexts in the same order.
    fn signs(&self, part: u32) -> Option<(Vec<Vec<Opening>>, &[Ciphertext])> {
        let cache = self.signs.get(part as usize)?;
        let openings: Vec<_> =
            part_values(self.total(), part).map(|index| self.sign_openings(index)).collect();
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

    /// The input of one part: for each value its signs, then its powers. `None` if there is no such part.
    pub fn input(&self, part: u32) -> Option<Message> {
        let (openings, signs) = self.signs(part)?;
        let indices = part_values(self.total(), part);
        let powers: Vec<_> = indices
            .clone()
            .zip(&openings)
            .map(|(index, signs)| self.powers(index, signs))
            .collect();
        let encrypted = self.survey.key.encrypt(powers.iter().flatten());
        let (mut signs, mut encrypted, mut products) = (signs.iter(), encrypted.iter(), Vec::new());
        for ((index, openings), powers) in indices.zip(&openings).zip(&powers) {
            for (level, (opening, sign)) in (0..).zip(openings.iter().zip(&mut signs)) {
                products.push(Product::sign(
                    self.head(Kind::Sign, index, Node { level, path: 0 }),
                    (sign, opening),
                ));
            }
            let powers: Vec<_> = powers
                .iter()
                .zip(&mut encrypted)
                .map(|(opening, power)| (power, opening))
                .collect();
            for (level, pair) in (2..).zip(powers.windows(2)) {
                let head = self.head(Kind::Power, index, Node { level, path: 0 });
                products.push(Product::of(head, powers[0], pair[0], pair[1]));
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
