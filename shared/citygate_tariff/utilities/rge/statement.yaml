source: "assumed: the color, addresses and phone numbers are made up, and none is the utility's own"
color: "#3f6b1f"
return_address: [1 Example Plaza, "Sample Falls, NY 00000"]
remit_to: [PO Box 400, "Sample Falls, NY 00000"]
phone: 202-555-0140
emergency_phone: 202-555-0141
website: billing.example.com
footer: Sample bill, not issued by this utility. Its addresses and phone numbers are made up.
messages:
  - text: If you smell gas, leave at once, then call the emergency number or 911.
