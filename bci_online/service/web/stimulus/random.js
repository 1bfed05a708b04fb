/** Return the values in a random order (Fisher and Yates). */
export function shuffled(values) {
  const order = [...values];
  for (let n = order.length - 1; n > 0; n--) {
    const other = Math.floor(Math.random() * (n + 1));
    [order[n], order[other]] = [order[other], order[n]];
  }
  return order;
}
