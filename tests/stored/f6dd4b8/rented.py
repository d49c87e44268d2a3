import hubmeta


class Rented(hubmeta.Median):
    name = "rented"

    def extra_cost(self, design):
        return 10.0 * design.hubs.sum()

    def extra_cost_floor(self):
        return 10.0
