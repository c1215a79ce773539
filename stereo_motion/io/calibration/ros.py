def parse_ost(text):
    return []
