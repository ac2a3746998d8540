//! The words with which a row says that it is a summary.

use std::collections::HashMap;
use std::sync::LazyLock;

/// What a label says that its row holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    Sum,
    Mean,
    Count,
    /// A median, a deviation or an extreme, which is not worked out here.
    Other,
    /// `Min`, `Max` and `N`, which are also people's names and initials.
    MaybeName,
}

/// Words for a total that end a label, as in `Sales Total`, and hardly ever a name.
const TOTALS: &str = "total totals subtotal subtotals totale totali subtotale totaal subtotaal totalt \
                      totaux totales gesamt gesamtsumme zwischensumme gesamtergebnis insgesamt \
                      yhteensä razem ogółem celkem összesen toplam итого всего";
const UNSPACED_TOTALS: [&str; 9] =
    ["合計", "小計", "総計", "總計", "合计", "小计", "总计", "합계", "소계"];
const CLAIMS: [(Claim, &str); 6] = [
    (Claim::Sum, TOTALS),
    (Claim::Sum, "sum summe somme suma summa soma somma ergebnis"),
    (
        Claim::Mean,
        "average averages avg mean durchschnitt mittelwert moyenne promedio média gemiddelde 平均",
    ),
    (Claim::Count, "count headcount anzahl recuento aantal"),
    (
        Claim::Other,
        "median médiane mediana minimum maximum stdev stddev deviation percentile quartile",
    ),
    (Claim::MaybeName, "min max n"),
];
/// Words that go with a claim and name nobody.
const FILLERS: &str = "grand sub sous général general geral overall all of for the standard std weighted \
                       staff employees people company team department dept pay salary salaries wages \
                       payroll annual monthly gross net amount rows";

pub(super) struct Wording {
    pub(super) claim: Claim,
    /// The other words: the `sales` of `Total Sales`, or the `wine` of `Total Wine`.
    pub(super) subject: String,
    /// Whether its form alone shows that it is not a name.
    pub(super) is_plain: bool,
}

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn words(lower: &str) -> impl DoubleEndedIterator<Item = &str> {
    lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn claim_of(word: &str) -> Option<Claim> {
    static BY_WORD: LazyLock<HashMap<&str, Claim>> = LazyLock::new(|| {
        let pairs =
            |(claim, list): (Claim, &'static str)| list.split(' ').map(move |word| (word, claim));
        CLAIMS.into_iter().flat_map(pairs).collect()
    });
    let listed = BY_WORD.get(word).copied();
    listed.or_else(|| UNSPACED_TOTALS.iter().any(|end| word.ends_with(end)).then_some(Claim::Sum))
}

/// A text's words, without those of a summary.
pub(super) fn subject(text: &str) -> String {
    let lower = text.to_lowercase();
    let names_something = |word: &&str| {
        claim_of(word).is_none() && !has(FILLERS, word) && !word.starts_with(char::is_numeric)
    };
    words(&lower).filter(names_something).collect::<Vec<_>>().join(" ")
}

impl Wording {
    pub(super) fn of(text: &str) -> Option<Self> {
        /// A longer text is a remark.
        const LONGEST: usize = 100;
        if text.len() > LONGEST || !text.contains(char::is_alphabetic) {
            return None;
        }
        let lower = text.to_lowercase();
        if let Some(counted) =
            ["number of ", "no. of ", "# of "].iter().find_map(|s| lower.strip_prefix(s))
        {
            return Some(Self { claim: Claim::Count, subject: subject(counted), is_plain: true });
        }
        let claims: Vec<_> = words(&lower).filter_map(claim_of).collect();
        // In `Total count`, the last word says what is held.
        let claim = *claims.iter().rfind(|&&claim| claim != Claim::MaybeName).or(claims.first())?;
        let subject = subject(text);
        let is_plain = subject.is_empty()
            || words(&lower).next_back().is_some_and(|word| has(TOTALS, word))
            || ["total for ", "totals for ", "subtotal", "sum of "]
                .iter()
                .any(|s| lower.starts_with(s));
        (claim != Claim::MaybeName || subject.is_empty()).then_some(Self {
            claim,
            subject,
            is_plain,
        })
    }
}
