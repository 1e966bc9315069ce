/**
 * `+`, `-` and `*` on money. If both operands have at most 6 decimals and 15 digits, the result is the double nearest
 * to the exact decimal one. Otherwise it is what binary arithmetic gives. Each operator is tiny, so that V8 inlines it.
 */

const finest = 1e6;
const mostUnits = 1e15;
/** Below this, a number with 6 decimals has at most 15 digits. */
const small = mostUnits / finest;

/** The least power of ten that makes a whole number of it, or 0 if it has too many decimals or digits. */
function scaleOf(value: number): number {
  if (Math.abs(value) < small && Math.round(value * finest) / finest !== value) return 0;
  for (let scale = 1; scale <= finest; scale *= 10) {
    const units = Math.round(value * scale);
    if (!(Math.abs(units) < mostUnits)) break;
    if (units / scale === value) return scale;
  }
  return 0;
}

const nearest = (units: bigint, scale: number): number => Number(`${units}e-${Math.round(Math.log10(scale))}`);

function addFractions(a: number, b: number): number {
  if (Math.abs(a) < small && Math.abs(b) < small) {
    const left = Math.round(a * finest);
    const right = Math.round(b * finest);
    return left / finest === a && right / finest === b ? (left + right) / finest : a + b;
  }
  const ofA = scaleOf(a);
  const ofB = scaleOf(b);
  if (ofA === 0 || ofB === 0) return a + b;
  const scale = Math.max(ofA, ofB);
  const left = Math.round(a * ofA);
  const right = Math.round(b * ofB);
  if ((Math.abs(a) + Math.abs(b)) * scale < 2 ** 52) return (left * (scale / ofA) + right * (scale / ofB)) / scale;
  return nearest(BigInt(left) * BigInt(scale / ofA) + BigInt(right) * BigInt(scale / ofB), scale);
}

function multiplyFractions(a: number, b: number): number {
  const centsOfA = Math.round(a * 100);
  const centsOfB = Math.round(b * 100);
  const isShort = Math.abs(centsOfA * centsOfB) < mostUnits;
  if (isShort && centsOfA / 100 === a && centsOfB / 100 === b) return (centsOfA * centsOfB) / 10_000;
  const ofA = scaleOf(a);
  const ofB = scaleOf(b);
  if (ofA === 0 || ofB === 0) return a * b;
  const left = Math.round(a * ofA);
  const right = Math.round(b * ofB);
  if (Number.isSafeInteger(left * right)) return (left * right) / (ofA * ofB);
  return nearest(BigInt(left) * BigInt(right), ofA * ofB);
}

export function add(a: number, b: number): number {
  return Number.isInteger(a) && Number.isInteger(b) ? a + b : addFractions(a, b);
}

export function subtract(a: number, b: number): number {
  return Number.isInteger(a) && Number.isInteger(b) ? a - b : addFractions(a, -b);
}

export function multiply(a: number, b: number): number {
  return Number.isInteger(a) && Number.isInteger(b) ? a * b : multiplyFractions(a, b);
}
