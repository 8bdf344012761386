// What is undone when a test ends. Node runs after() hooks in the order given and stops at the first
// that throws, so a folder would go before what writes in it, and one failure would leave the rest.
const stacks = new WeakMap();

async function unwind(stack) {
  const errors = [];
  while (stack.length > 0) {
    try {
      await stack.pop()();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 1) throw new AggregateError(errors, errors.map(({ message }) => message).join('\n'));
  if (errors.length > 0) throw errors[0];
}

// `t` is a test's context. What is added last is done first.
export function cleanUp(t, action) {
  if (!stacks.has(t)) {
    stacks.set(t, []);
    t.after(() => unwind(stacks.get(t)));
  }
  stacks.get(t).push(action);
}
