import { getOrder } from '../../../lib/service.js';

export async function GET(request) {
  const quantity = Number(request.nextUrl.searchParams.get('quantity'));
  const { total, at, edition } = await getOrder(quantity);
  return Response.json({ total, isDate: at instanceof Date, edition });
}
