const DIGITS = /^\\*["'`]?([2-6](?:[ +-]?\d){12,18})(?!\d)/;

/** Whether `text`, after any opening quote, has the shape and the Luhn check digit of a card number. */
export function startsWithCardNumber(text: string): boolean {
  const digits = DIGITS.exec(text)?.[1]?.match(/\d/g)?.reverse();
  const sum = digits?.reduce((total, digit, index) => {
    const weighted = Number(digit) * (1 + (index % 2));
    return total + (weighted > 9 ? weighted - 9 : weighted);
  }, 0);
  return sum !== undefined && sum % 10 === 0;
}
