// Reads two CSV texts into records, joins orders to customers, and reports the sales in each city.
'use strict';

// A pseudo-random integer from 0 to below limit.
let seed = 1;
function roll(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

const pick = (items) => items[roll(items.length)];

const cities = ['Aarhus', 'Bilbao', 'Cork', 'Dresden', 'Evora', 'Florence', 'Ghent', 'Helsinki', 'Izmir', 'Jena'];
const products = ['bolt', 'bracket', 'hinge', 'nail', 'rivet', 'screw', 'washer'];

function customersText(count) {
  const rows = ['id,name,city'];
  for (let id = 0; id < count; id++) rows.push(`C${id},Customer ${id},${pick(cities)}`);
  return rows.join('\n');
}

function ordersText(count, customers) {
  const rows = ['order,customer,product,quantity,cents'];
  for (let id = 0; id < count; id++) {
    rows.push(`${id},C${roll(customers)},${pick(products)},${roll(20) + 1},${roll(5000)}`);
  }
  return rows.join('\n');
}

function parseCsv(text) {
  const rows = text.split('\n');
  const columns = rows[0].split(',');
  return rows.slice(1).map((row) => {
    const record = {};
    row.split(',').forEach((field, index) => { record[columns[index]] = field; });
    return record;
  });
}

function salesByCity(orders, customers) {
  const byId = new Map();
  for (const customer of customers) byId.set(customer.id, customer);
  const sales = new Map();
  for (const order of orders) {
    const city = byId.get(order.customer).city;
    sales.set(city, (sales.get(city) ?? 0) + parseInt(order.quantity, 10) * parseInt(order.cents, 10));
  }
  return sales;
}

const customers = parseCsv(customersText(20000));
const orders = parseCsv(ordersText(400000, 20000));
for (const [city, cents] of [...salesByCity(orders, customers)].sort((a, b) => b[1] - a[1])) {
  console.log(`${city} ${cents}`);
}
