import { getOrder } from '../lib/service.js';

export const dynamic = 'force-dynamic';

export default async function Page() {
  const { total } = await getOrder(2);
  return <p>{`total ${total}`}</p>;
}
