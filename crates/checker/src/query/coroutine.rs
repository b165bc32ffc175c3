//! Lets a query's procedure be written as plain sequential code, and still be paused.
//!
//! An `async` function serves as the coroutine. There is no runtime and nothing to wait for: the
//! function is suspended only where it yields a value, and goes on when the next value is asked for.

use std::cell::Cell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

/// A paused function, as an iterator over the values that it yields.
pub(crate) struct Coroutine<'c, T> {
    body: Pin<Box<dyn Future<Output = ()> + 'c>>,
    yielded: Rc<Cell<Option<T>>>,
}

/// The handle through which the body of a [`Coroutine`] yields its values.
pub(crate) struct CoroutineYielder<T>(Rc<Cell<Option<T>>>);

impl<'c, T> Coroutine<'c, T> {
    pub(crate) fn new<F: Future<Output = ()> + 'c>(
        body: impl FnOnce(CoroutineYielder<T>) -> F,
    ) -> Self {
        let yielded = Rc::new(Cell::new(None));
        Coroutine { body: Box::pin(body(CoroutineYielder(yielded.clone()))), yielded }
    }
}

/// Each call of `next` resumes the coroutine. It must not be called again once it has returned
/// `None`.
impl<T> Iterator for Coroutine<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        match self.body.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Pending => self.yielded.take(),
            Poll::Ready(()) => None,
        }
    }
}

impl<T> CoroutineYielder<T> {
    /// Hands a value to the caller of `next`, and pauses until the following call.
    pub(crate) async fn emit(&self, value: T) {
        let mut value = Some(value);
        let pause_once = |_: &mut Context| match value.take() {
            Some(value) => {
                self.0.set(Some(value));
                Poll::Pending
            }
            None => Poll::Ready(()),
        };
        std::future::poll_fn(pause_once).await;
    }
}
