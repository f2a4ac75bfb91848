source: "assumed: the color, addresses and phone numbers are made up, and none is the utility's own"
color: "#0b5f86"
return_address: [1 Example Plaza, "Sample Heights, MD 00000"]
remit_to: [PO Box 500, "Sample Heights, MD 00000"]
phone: 202-555-0150
emergency_phone: 202-555-0151
website: billing.example.com
footer: Sample bill, not issued by this utility. Its addresses and phone numbers are made up.
messages:
  - text: If you smell gas, leave at once, then call the emergency number or 911.
