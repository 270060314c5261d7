// Moves one weight, and keeps the whole at exactly 100%.

export const tidy = (number) => Number(number.toPrecision(12));
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

// Returns `weights` with `asset` at `wanted`. The difference comes from `source`, or else from all
// the others in proportion. Throws a RangeError that says why, if it cannot.
export function rebalanced(weights, asset, wanted, source) {
  const others = [...weights.keys()].filter((name) => name !== asset);
  const moved = new Map(weights).set(asset, wanted);
  if (source && source !== asset) {
    const room = tidy(weights.get(source) + weights.get(asset));
    if (wanted > room) {
      throw new RangeError(`That needs more ${source} than there is. The most is ${tidy(100 * room)}%.`);
    }
    return moved.set(source, Number((room - wanted).toFixed(12)));
  }
  const held = sum(others.map((name) => weights.get(name)));
  if (held === 0 && wanted < 1) {
    throw new RangeError("Nothing else is held. Raise another asset, or choose one under “Balance with”.");
  }
  // Tenths of a percent read well in a study file. What rounding leaves goes to the largest.
  const share = (name) => (held ? (weights.get(name) * (1 - wanted)) / held : 0);
  others.forEach((name) => moved.set(name, Math.floor(1000 * share(name) + 1e-9) / 1000));
  const shortest = others.toSorted((a, b) => share(b) - moved.get(b) - (share(a) - moved.get(a)));
  for (const name of shortest.filter((each) => weights.get(each) > 0)) {
    const left = Math.max(1 - sum([...moved.values()]), 0);
    moved.set(name, Number((moved.get(name) + Math.min(left, 0.001)).toFixed(12)));
  }
  return moved;
}
