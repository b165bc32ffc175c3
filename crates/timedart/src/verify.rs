//! Answers a list of queries, each by the symbolic or the statistical checker.

use crate::answer_order::{AnswerOrder, SessionEvent};
use crate::statistical::Turn;
use crate::{Answer, Error, Model, Options};

impl Model {
    /// Answers one query. A faulty query is an answer too; only a refused model is an error.
    pub fn verify(&mut self, formula: &str, options: &Options) -> Result<Answer, Error> {
        Ok(self.verify_all(&[formula], options)?.pop().unwrap_or_else(|| Answer::of_blank(formula)))
    }

    /// Answers some queries in order, with as few searches as it can. Blank ones are skipped.
    ///
    /// If the model is refused for symbolic queries and some query is statistical, that is no error:
    /// the symbolic ones are then `Unsupported`.
    pub fn verify_all(
        &mut self,
        formulas: &[impl AsRef<str>],
        options: &Options,
    ) -> Result<Vec<Answer>, Error> {
        let texts = self.add_formulas(formulas);
        let split = self.split_queries(&texts);
        let symbolic = split.symbolic_part(&texts);
        let queries = self.compile_queries(&symbolic);
        let mut answers = Vec::new();
        for (turn, options) in split.turns(options) {
            if let Turn::Statistical(query) = turn {
                answers.push((query.index, query.answer(self, &options, |_| {})));
                continue;
            }
            match self.session(&options) {
                Ok(session) => {
                    for event in session.verify(&queries, AnswerOrder::Strict) {
                        if let SessionEvent::Answer(index, answer) = event {
                            answers.push((split.symbolic[index], *answer));
                        }
                    }
                }
                Err(refusal) if split.statistical.is_empty() => return Err(self.error(&refusal)),
                Err(refusal) => {
                    let refused = symbolic.iter().map(|text| self.refused_symbolic(text, &refusal));
                    answers.extend(split.symbolic.iter().copied().zip(refused));
                }
            }
        }
        answers.sort_by_key(|&(index, _)| index);
        Ok(answers.into_iter().map(|(_, answer)| answer.with_reports(&self.sources)).collect())
    }
}
