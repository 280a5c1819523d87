// Two made-up companies, with made-up people.

export interface Company {
  name: string;
  /** A name and an email for each person. The first of the staff is the admin. */
  staff: [string, string][];
  customers: [string, string][];
  /** A subject and a description for each ticket, oldest first. */
  tickets: [string, string][];
  /** One more ticket, which only the admin and its customer can read. */
  confidential: [string, string];
}

export const ALDER: Company = {
  name: 'Alder Cycles',
  staff: [
    ['Ada Aspen', 'ada@alder.test'],
    ['Abe Acorn', 'abe@alder.test'],
    ['Ari Azalea', 'ari@alder.test'],
    ['Ana Anise', 'ana@alder.test'],
  ],
  customers: [
    ['Cleo Clover', 'cleo@clover.test'],
    ['Dev Dandelion', 'dev@dandelion.test'],
    ['Eli Elder', 'eli@elder.test'],
    ['Fay Fennel', 'fay@fennel.test'],
    ['Gus Gorse', 'gus@gorse.test'],
  ],
  tickets: [
    ['Parcel left at the wrong address', 'The tracking page shows a photo of a door that is not mine.'],
    ['Which frame size for 178 cm?', 'The chart puts me between M and L for the touring model.'],
    ['Discount code is refused', 'The code from your newsletter gives "not valid" at the checkout.'],
    ['Ordered the same helmet twice', 'The page froze, so I pressed the button again.'],
    ['Invoice needs my company name', 'Our bookkeeper cannot accept an invoice in my own name.'],
    ['Rear brake squeals in the rain', 'It is quiet when dry. I have cleaned the disc twice.'],
    ['Pedals missing from the box', 'Everything else arrived, but there are no pedals.'],
    ['Battery stops charging at 80%', 'The light turns green, but the display never shows more.'],
    ['Change the delivery date', 'I am away next week. Can it come the week after?'],
    ['Chain slips in the top gear', 'It began after about 200 km, and only happens uphill.'],
    ['Refund has not arrived', 'You received my return ten days ago.'],
    ['Does the child seat fit the city model?', 'The rack says 25 kg, but I cannot find a list of seats.'],
    ['Scratch on the top tube', 'It was under the wrapping, and is about 4 cm long.'],
    ['Cannot reset my password', 'The link in the email says that it has expired.'],
    ['Lost both keys of the lock', 'I still have the card with the key number.'],
    ['Front light flickers', 'It goes out for a moment at every bump.'],
    ['Quote for twelve office bikes', 'We would also like a price for a yearly service.'],
    ['Battery drains overnight', 'It loses about a third while the bike stands in the hall.'],
    ['Wrong colour delivered', 'I ordered moss green and received sky blue.'],
    ['Book the first service', 'Is there a free slot on a Saturday morning?'],
    ['Spoke broke on the rear wheel', 'The bike is four months old. Does the warranty cover this?'],
    ['Gift card shows no balance', 'It was a present, and I have never used it.'],
    ['Saddle sinks while riding', 'The clamp is as tight as I dare to make it.'],
    ['App does not find the bike', 'Pairing worked until the last update.'],
    ['Brake lever touches the handlebar', 'The front brake hardly slows the bike, so I have stopped riding.'],
    ['Charged twice for one order', 'My bank shows two payments on the same day.'],
    ['Mudguard rubs on the tyre', 'One of the stays seems to be bent.'],
    ['Motor cuts out on hills', 'The display shows error 21 and then restarts.'],
    ['Return label will not print', 'The file opens as an empty page.'],
    ['Replacement battery is late', 'It was promised for Monday, and I need the bike for work.'],
  ],
  confidential: ['Complaint about a mechanic', 'I would like to speak to a manager about my last visit.'],
};

export const BIRCH: Company = {
  name: 'Birch Hosting',
  staff: [
    ['Bea Bramble', 'bea@birch.test'],
    ['Bob Bracken', 'bob@birch.test'],
  ],
  customers: [
    ['Hal Hazel', 'hal@hazel.test'],
    ['Ivy Iris', 'ivy@iris.test'],
  ],
  tickets: [
    ['Certificate was not renewed', 'Browsers have shown a warning since this morning.'],
    ['Move my domain to you', 'I have the transfer code from my old registrar.'],
    ['Mail goes to the spam folder', 'It only happens to messages from the contact form.'],
    ['Restore the backup from Tuesday', 'I deleted the uploads folder by mistake.'],
    ['Site is slow in the evening', 'Pages take ten seconds between seven and nine.'],
    ['Disk is almost full', 'Can I add space without changing my plan?'],
  ],
  confidential: ['Erase my personal data', 'Please remove everything that you hold about me.'],
};
