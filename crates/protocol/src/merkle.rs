//! Merkle trees over records. A leaf binds its index, and cannot be taken for an inner node.

use alloy_primitives::B256;

use crate::keccak;

fn leaf(index: u32, record_hash: &B256) -> B256 {
    keccak(&[&[0], &index.to_be_bytes(), &record_hash.0])
}

fn node(left: &B256, right: &B256) -> B256 {
    keccak(&[&[1], &left.0, &right.0])
}

/// Every level, from the leaves up to the root.
fn levels(record_hashes: &[B256]) -> impl Iterator<Item = Vec<B256>> {
    let leaves: Vec<_> = (0..).zip(record_hashes).map(|(index, hash)| leaf(index, hash)).collect();
    std::iter::successors(Some(leaves), |level| {
        let parents =
            level.chunks(2).map(|pair| node(&pair[0], pair.get(1).unwrap_or(&B256::ZERO)));
        (level.len() > 1).then(|| parents.collect())
    })
}

pub(crate) fn root(record_hashes: &[B256]) -> B256 {
    levels(record_hashes).last().and_then(|top| top.first().copied()).unwrap_or_default()
}

pub(crate) fn path(record_hashes: &[B256], index: usize) -> Vec<B256> {
    let below_root = levels(record_hashes).filter(|level| level.len() > 1).enumerate();
    below_root
        .map(|(height, level)| level.get((index >> height) ^ 1).copied().unwrap_or_default())
        .collect()
}

/// Whether `record` is number `index` of the `count` under `root`.
pub(crate) fn contains(root: &B256, count: u32, index: u32, path: &[B256], record: &[u8]) -> bool {
    let climb = |hash, (height, sibling)| match index >> height & 1 {
        0 => node(&hash, sibling),
        _ => node(sibling, &hash),
    };
    index < count
        && path.len() == u64::from(count).next_power_of_two().ilog2() as usize
        && path.iter().enumerate().fold(leaf(index, &keccak(&[record])), climb) == *root
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_proves_one_record_at_one_index() {
        for count in 1..=9u8 {
            let hashes: Vec<_> = (0..count).map(|record| keccak(&[&[record]])).collect();
            let root = root(&hashes);
            for (record, index) in
                (0..count).flat_map(|record| (0..=count).map(move |index| (record, index)))
            {
                let path = path(&hashes, record.into());
                assert_eq!(
                    contains(&root, count.into(), index.into(), &path, &[record]),
                    record == index
                );
            }
        }
        assert_eq!(root(&[]), B256::ZERO);
    }

    #[test]
    fn a_record_past_the_signed_count_is_not_in_the_batch() {
        let hashes: Vec<_> = (0..4).map(|record| keccak(&[&[record]])).collect();
        assert!(!contains(&root(&hashes), 3, 3, &path(&hashes, 3), &[3]));
        assert!(!contains(&root(&hashes), 9, 3, &path(&hashes, 3), &[3]));
    }
}
